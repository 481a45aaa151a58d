import { groupBy } from "../common/collections.js";
import { digest } from "../common/digest.js";
import { messageOf } from "../common/errors.js";
import type { Logger } from "../common/log.js";
import { type Repeating, repeat } from "../common/repeat.js";
import { MINUTE, SECOND } from "../common/time.js";
import type { Database } from "../store/db/database.js";
import { EventBatch, type KserveEventRow } from "../store/repos/events.js";
import { partsOf, unsettledPairs } from "../store/repos/kserve-pairs.js";
import { kserveRecord, type Side } from "./formats/kserve.js";
import { isNotInference } from "./kserve-calls.js";
import { LIMITS } from "./limits.js";
import type { RecordDecoder } from "./record-decoder.js";
import type { Writer } from "./writer.js";

/** One of the two CloudEvents that KServe's logger sends for a call. */
export interface KserveEvent {
  side: Side;
  id: string;
  /** With `id`, tells one call from another: the namespace, service and component. */
  source: string;
  model: string;
  version: string;
  sentAt: number;
  body: Buffer;
}

const SWEEP_EVERY = MINUTE;
const SWEEP_PAGE = 1000;
/** Pairs that are joined together share a query and their commits. Their bodies are in memory meanwhile. */
const JOINED_AT_ONCE = 64;
/** Any more are left to a sweep, as are those still waiting this long after a stop. */
const MAX_WAITING = 100_000;
const DRAIN = 5 * SECOND;

/**
 * Joins requests with their responses through the store. Each replica writes its half before it looks
 * for the other, so at least one sees both; if two do, they write the same events.
 */
export class Pairs {
  readonly #writer: Writer;
  readonly #database: Database;
  readonly #records: RecordDecoder;
  readonly #log: Logger;
  /** Pairs with a new half, and when it came. */
  readonly #waiting = new Map<string, number>();
  #joining: Promise<void> | undefined;
  #sweptTo = 0;
  #stopped = false;

  constructor(parts: { writer: Writer; database: Database; records: RecordDecoder; log: Logger }) {
    this.#writer = parts.writer;
    this.#database = parts.database;
    this.#records = parts.records;
    this.#log = parts.log;
  }

  /**
   * Resolves once the half is on disk, because the logger has few workers and each waits for its answer.
   * The join follows. If that fails it is left to a sweep: KServe never resends.
   */
  async add({ side, id, source, model, version, sentAt, body }: KserveEvent, now: number): Promise<void> {
    const pair = digest(source, id, model);
    const row = { pair, id, model, version, origin: `kserve ${source}`, sent_at: sentAt, stored_at: now };
    await this.#write({ ...row, part: side, body: body.toString("base64") });
    if (this.#waiting.size < MAX_WAITING) this.#waiting.set(pair, now);
    this.#joining ??= this.#joinWaiting();
  }

  /** Resolves once every half that was added has been looked at. */
  async idle(): Promise<void> {
    await this.#joining;
  }

  /** Finishes pairs that a crash interrupted, and makes dead letters of halves that waited in vain. */
  async sweep(now: number): Promise<void> {
    const span = { start: Math.max(0, this.#sweptTo - LIMITS.partnerWait), end: now - LIMITS.partnerWait };
    for (let more = true; more; ) {
      const pairs = await unsettledPairs(this.#database, span, SWEEP_PAGE);
      let settled = 0;
      for (const pair of pairs) {
        if (this.#stopped) return;
        if (await this.#settle(await partsOf(this.#database, [pair]), now, true)) settled++;
      }
      more = pairs.length === SWEEP_PAGE && settled > 0;
    }
    this.#sweptTo = span.end;
  }

  startSweeping(): Repeating {
    const sweeping = repeat(
      SWEEP_EVERY,
      () => this.sweep(Date.now()),
      (error) => this.#report(error),
    );
    return {
      stop: async () => {
        this.#stopped = true;
        const deadline = setTimeout(() => this.#waiting.clear(), DRAIN);
        await Promise.all([sweeping.stop(), this.idle()]);
        clearTimeout(deadline);
      },
    };
  }

  async #joinWaiting(): Promise<void> {
    do {
      const batch = new Map<string, number>();
      for (const [pair, now] of this.#waiting) {
        this.#waiting.delete(pair);
        if (batch.set(pair, now).size === JOINED_AT_ONCE) break;
      }
      await this.#join(batch).catch((error: unknown) => this.#report(error));
    } while (this.#waiting.size > 0);
    this.#joining = undefined;
  }

  async #join(batch: ReadonlyMap<string, number>): Promise<void> {
    const found = groupBy(await partsOf(this.#database, [...batch.keys()]), ({ pair }) => pair);
    await Promise.all(
      [...batch].map(([pair, now]) =>
        this.#settle(found.get(pair) ?? [], now, false).catch((error: unknown) => this.#report(error)),
      ),
    );
  }

  /** Whether it marked the pair as dealt with. */
  async #settle(parts: readonly KserveEventRow[], now: number, overdue: boolean): Promise<boolean> {
    const halves = parts.filter((row): row is KserveEventRow & { part: Side } =>
      ["request", "response"].includes(row.part),
    );
    const [first] = halves;
    if (!first) return false;
    const mark = halves.length === 2 ? "paired" : "abandoned";
    if (!parts.some(({ part }) => part === mark)) {
      if (mark === "abandoned" && !overdue) return false;
      const bodies = new Map(halves.map(({ part, body }) => [part, Buffer.from(body, "base64")]));
      const { pair, id, model, version, origin, sent_at: producedAt } = first;
      // A sweep may have given up on it, or be doing so now.
      const clearsLetter =
        parts.length > 2 || halves.some((half) => now - half.stored_at > LIMITS.partnerWait / 2);
      const envelope = {
        id: pair,
        model,
        version,
        origin,
        producedAt,
        clearsLetter,
        bytes: kserveRecord(id, bodies),
      };
      if (!isNotInference(bodies))
        await this.#records.accept("prediction", [{ ...envelope, format: "kserve" }], now);
    } else if (!overdue) return false;
    await this.#write({ ...first, part: mark, body: "", stored_at: now });
    return true;
  }

  #write(row: KserveEventRow): Promise<void> {
    const batch = new EventBatch();
    batch.addHalf(row);
    return this.#writer.write(batch);
  }

  #report(error: unknown): void {
    this.#log.error({ error: messageOf(error) }, "cannot pair KServe events yet");
  }
}
