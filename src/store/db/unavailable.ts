/** The store did not answer, or cannot serve for now. Trying again is safe. */
export class StoreUnavailable extends Error {
  override readonly name: string = "StoreUnavailable";
}

export class StoreFull extends StoreUnavailable {
  override readonly name = "StoreFull";

  constructor(options: ErrorOptions) {
    super(
      "The store's disk is full, or has less free than storage.min_free_mb. Free some space, and send the events again.",
      options,
    );
  }
}

const NOT_ENOUGH_SPACE = "243";

/** As the embedded engine, a server or the file system says it. */
export function isOutOfSpace(error: unknown): boolean {
  const { code, cause, message } = Object(error);
  return (
    code === NOT_ENOUGH_SPACE ||
    cause === "NOT_ENOUGH_SPACE" ||
    /\bno space left on device/i.test(String(message))
  );
}
