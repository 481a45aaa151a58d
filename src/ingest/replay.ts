import { groupBy } from "../common/collections.js";
import type { Database } from "../store/db/database.js";
import {
  countDeadLetters,
  type DeadLetter,
  type LetterFilter,
  listDeadLetters,
} from "../store/repos/dead-letters.js";
import type { Envelope } from "./batch-builder.js";
import { LIMITS } from "./limits.js";
import type { RecordDecoder } from "./record-decoder.js";

export interface Replay {
  /** Letters taken off the list. */
  replayed: number;
  /** Events stored; a platform's record can hold several. */
  accepted: number;
  /** The first of the faults found. */
  rejected: { id: string; reason: string }[];
  /** Letters still listed among those asked for. */
  remaining: number;
  /** Ids asked for that were not on the list. */
  unknown: string[];
}

export interface ReplayRequest extends Omit<LetterFilter, "after"> {
  /** Stands in for the letter's payload. */
  correction?: Buffer | undefined;
  allowed?: Envelope["allowed"];
}

const PAGE_LETTERS = 10_000;
const PAGE_BYTES = 16 * 2 ** 20;

/** Sizes are read first, since a page of payloads could be any size. */
async function* pagesOf(database: Database, filter: LetterFilter): AsyncGenerator<DeadLetter[]> {
  for (let after: DeadLetter | undefined; ; ) {
    const heads = await listDeadLetters(database, { ...filter, after }, PAGE_LETTERS, 0);
    const ids: string[] = [];
    let size = 0;
    for (const head of heads) {
      if (size > PAGE_BYTES) break;
      size += head.bytes;
      ids.push(head.id);
      after = head;
    }
    if (ids.length === 0) return;
    yield await listDeadLetters(database, { ids }, ids.length);
  }
}

/** With the letter's id and time as its defaults, a second replay writes the same event. */
function parcelOf(letter: DeadLetter, correction: Buffer | undefined): Envelope {
  const { id, origin, format, model, version, created_at: producedAt } = letter;
  const bytes = correction ?? Buffer.from(letter.payload, "base64");
  return { id, origin, format, model, version, producedAt, bytes, clearsLetter: true, keepsLetter: true };
}

/** Sends letters through ingestion again. One that is still bad stays listed as it was. */
export async function replayLetters(
  database: Database,
  records: RecordDecoder,
  { correction, allowed, ...filter }: ReplayRequest,
  now: number,
): Promise<Replay> {
  const result: Omit<Replay, "remaining" | "unknown"> = { replayed: 0, accepted: 0, rejected: [] };
  const unknown = new Set(filter.ids);
  for await (const page of pagesOf(database, filter)) {
    for (const [kind, letters] of groupBy(page, (letter) => letter.kind)) {
      const envelopes = letters.map((letter) => ({ ...parcelOf(letter, correction), allowed }));
      const { accepted, rejected } = await records.accept(kind, envelopes, now);
      result.accepted += accepted;
      for (const { index, reason } of rejected.slice(0, LIMITS.reportedFaults - result.rejected.length)) {
        result.rejected.push({ id: letters[index]?.id ?? "", reason });
      }
    }
    const ids = page.map(({ id }) => id);
    result.replayed += ids.length - (await countDeadLetters(database, { ids }));
    for (const id of ids) unknown.delete(id);
  }
  return { ...result, remaining: await countDeadLetters(database, filter), unknown: [...unknown] };
}
