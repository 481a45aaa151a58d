import { Counter, type Registry } from "prom-client";
import { digest } from "../common/digest.js";
import { messageOf } from "../common/errors.js";
import { truncate } from "../common/text.js";
import { type DeadLetterRow, EventBatch } from "../store/events.js";
import { type Defaults, toLabelRow, toPredictionRow } from "./event.js";
import { isObject } from "./event-schema.js";
import { parseBytes } from "./json.js";
import { LIMITS } from "./limits.js";
import type { Writer } from "./writer.js";

export type EventKind = DeadLetterRow["kind"];

/** One event as it arrived, from any transport. */
export interface Incoming {
  /** The event's JSON. A transport that has already parsed it gives `value` instead. */
  bytes?: Buffer;
  value?: unknown;
  /** Where it came from, in words, for its dead letter. */
  origin: string;
  /** The same on every redelivery. It is the event's id if it has none, and its dead letter's. */
  id?: string;
  /** Its timestamp if it has none. */
  producedAt?: number;
}

export interface Receipt {
  accepted: number;
  rejected: { index: number; reason: string }[];
}

function bytesOf({ bytes, value }: Incoming): Buffer {
  try {
    return bytes ?? Buffer.from(JSON.stringify(value) ?? "");
  } catch {
    // Nested too deeply to write out; its reason says so.
    return Buffer.alloc(0);
  }
}

function deadLetter(
  kind: EventKind,
  event: Incoming,
  value: unknown,
  reason: string,
  now: number,
): DeadLetterRow {
  const payload = bytesOf(event).toString("base64");
  const model = isObject(value) && typeof value.model === "string" ? value.model : "";
  return {
    id: event.id ?? digest(kind, payload),
    kind,
    model: truncate(model, LIMITS.nameLength).toWellFormed(),
    reason: reason.toWellFormed(),
    origin: event.origin.toWellFormed(),
    payload,
    produced_at: event.producedAt ?? now,
    replayed: 0,
  };
}

/** The one way in for events: good ones are stored, and bad ones are kept as dead letters. */
export class Intake {
  readonly #writer: Writer;
  readonly #events: Counter<"kind" | "outcome">;

  constructor(writer: Writer, registry: Registry) {
    this.#writer = writer;
    this.#events = new Counter({
      name: "driftwarden_events_total",
      help: "Events written, resends included, by kind and by whether they were accepted or dead-lettered.",
      labelNames: ["kind", "outcome"],
      registers: [registry],
    });
    for (const kind of ["prediction", "label"]) this.#count(kind, { accepted: 0, rejected: [] });
  }

  /** Resolves once all of them are on disk, and throws StoreUnavailable if that is not sure. */
  async accept(kind: EventKind, events: readonly Incoming[], now: number): Promise<Receipt> {
    const batch = new EventBatch();
    const rejected: Receipt["rejected"] = [];
    events.forEach((event, index) => {
      const defaults: Defaults = { id: event.id, producedAt: event.producedAt ?? now };
      let value = event.value;
      try {
        if (event.bytes) value = parseBytes(event.bytes);
        if (kind === "label") batch.addLabel(toLabelRow(value, defaults, now));
        else batch.addPrediction(toPredictionRow(value, defaults, now));
      } catch (error) {
        rejected.push({ index, reason: messageOf(error) });
        batch.addDeadLetter(deadLetter(kind, event, value, messageOf(error), now));
      }
    });
    await this.#writer.write(batch);
    const receipt = { accepted: events.length - rejected.length, rejected };
    this.#count(kind, receipt);
    return receipt;
  }

  #count(kind: string, { accepted, rejected }: Receipt): void {
    this.#events.inc({ kind, outcome: "accepted" }, accepted);
    this.#events.inc({ kind, outcome: "dead_lettered" }, rejected.length);
  }
}
