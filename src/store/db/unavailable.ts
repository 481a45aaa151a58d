/** The store did not answer, or cannot serve for now. Trying again is safe. */
export class StoreUnavailable extends Error {
  override readonly name = "StoreUnavailable";
}
