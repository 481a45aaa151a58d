import { DAY } from "../common/time.js";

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
  batchEvents: 200_000,
  /** Bodies being read and rows waiting for a commit, all together. */
  pendingBytes: 128 * 2 ** 20,
  baselineBytes: 2 * 2 ** 30,
} as const;
