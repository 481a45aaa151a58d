import { InputError } from "../common/errors.js";
import { DAY, MINUTE } from "../common/time.js";

/** Each is well above real use, and is named in the message of whatever passes it. */
export const LIMITS = {
  /** Characters in a model's, version's, id's or feature's name. */
  nameLength: 256,
  textLength: 65_536,
  /** Entries in each of an event's maps, once nested features are flattened. */
  entries: 5_000,
  nesting: 8,
  embeddingLength: 16_384,
  /** How far ahead of the clock a timestamp may be. */
  future: DAY,
  /** A request's body, before and after decompression. */
  bodyBytes: 32 * 2 ** 20,
  eventBytes: 4 * 2 ** 20,
  /** Events in a request, and rows in a platform's record. */
  batchEvents: 200_000,
  /** Rejections listed in one answer. */
  reportedFaults: 10_000,
  /** How long half of a KServe pair waits for the other before it becomes a dead letter. */
  partnerWait: 10 * MINUTE,
  /** Bodies being read and rows waiting for a commit, all together. */
  pendingBytes: 128 * 2 ** 20,
  /** An imported file that is one JSON document, which is read whole. */
  documentBytes: 512 * 2 ** 20,
  baselineBytes: 2 * 2 ** 30,
} as const;

const SIZES = { event: LIMITS.eventBytes, record: LIMITS.bodyBytes, "converted record": LIMITS.pendingBytes };

export function assertSize(bytes: number, what: keyof typeof SIZES): void {
  if (bytes > SIZES[what])
    throw new InputError(`the ${what} is larger than the limit of ${SIZES[what] / 2 ** 20} MiB`);
}

export function assertRows(count: number): void {
  if (count > LIMITS.batchEvents)
    throw new InputError(`the record has more than the limit of ${LIMITS.batchEvents} rows`);
}
