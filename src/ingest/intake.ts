import { setImmediate } from "node:timers/promises";
import { Counter, type Registry } from "prom-client";
import { digest } from "../common/digest.js";
import { KeyedMutex } from "../common/keyed-mutex.js";
import type { Admission } from "./admission.js";
import { BatchBuilder, type Envelope, type EventKind, type Receipt } from "./batch-builder.js";
import type { Writer } from "./writer.js";

/** Rows can be far larger than the body they came in, so a long batch is written in parts. */
const PART_BYTES = 16 * 2 ** 20;
/** A batch of this many events makes way for other work while it is validated. */
const LONG_BATCH = 2000;
/** Few, since a commit that is under way needs dozens of turns. */
const EVENTS_PER_TURN = 100;

function rowOf(
  { id, origin, producedAt, allowed, importId }: Envelope,
  bytes: Buffer,
  row: number,
): Envelope {
  return {
    bytes,
    producedAt,
    allowed,
    importId,
    origin: `${origin}, row ${row + 1}`,
    id: id && digest(id, row),
  };
}

/** The one way in for events: good ones are stored, and bad ones are kept as dead letters. */
export class Intake {
  readonly #writer: Writer;
  readonly #admission: Admission;
  readonly #events: Counter<"kind" | "outcome">;
  readonly #longBatches = new KeyedMutex();

  constructor(writer: Writer, registry: Registry, admission: Admission) {
    this.#writer = writer;
    this.#admission = admission;
    this.#events = new Counter({
      name: "driftwarden_events_total",
      help: "Events written, resends included, by kind and by whether they were accepted or dead-lettered.",
      labelNames: ["kind", "outcome"],
      registers: [registry],
    });
    for (const kind of ["prediction", "label"]) this.#count(kind, 0, 0);
  }

  /** Resolves once all of them are on disk, and throws StoreUnavailable if that is not sure. */
  async accept(kind: EventKind, envelopes: readonly Envelope[], now: number): Promise<Receipt> {
    const builder = new BatchBuilder(kind, now, this.#admission);
    const validate = (): Promise<void> => this.#validate(builder, envelopes);
    // Long batches are validated one after another, so that one is being written while the next is validated.
    await (envelopes.length < LONG_BATCH ? validate() : this.#longBatches.run(kind, validate));
    await this.#writer.write(builder.handOver());
    this.#count(kind, builder.receipt.accepted, builder.letters);
    return builder.receipt;
  }

  async #validate(builder: BatchBuilder, envelopes: readonly Envelope[]): Promise<void> {
    let taken = 0;
    // A few records can hold many events too.
    const turn = envelopes.length < LONG_BATCH ? LONG_BATCH : EVENTS_PER_TURN;
    const isDue = (): boolean => ++taken % turn === 0 || builder.size > PART_BYTES;
    const pause = (): Promise<void> =>
      builder.size > PART_BYTES ? this.#writer.write(builder.handOver()) : setImmediate();
    for (const [index, envelope] of envelopes.entries()) {
      if (isDue()) await pause();
      const events = builder.take(envelope, index);
      if (!events) continue;
      for (const [row, bytes] of events.entries()) {
        if (isDue()) await pause();
        builder.take(rowOf(envelope, bytes, row), index);
      }
      builder.markLetterReplayed(envelope);
    }
  }

  /** A deleted model no longer counts toward `server.max_models`. */
  forget(model: string): void {
    this.#admission.forget(model);
  }

  hasPrivateColumns(model: string): boolean {
    return this.#admission.privacyOf(model) !== undefined;
  }

  #count(kind: string, accepted: number, letters: number): void {
    this.#events.inc({ kind, outcome: "accepted" }, accepted);
    this.#events.inc({ kind, outcome: "dead_lettered" }, letters);
  }
}
