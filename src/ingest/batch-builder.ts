import { randomUUID } from "node:crypto";
import { digest } from "../common/digest.js";
import { InputError, messageOf } from "../common/errors.js";
import { truncate } from "../common/text.js";
import { type DeadLetterRow, EventBatch } from "../store/repos/events.js";
import type { Admission } from "./admission.js";
import { type Defaults, toLabelRow, toPredictionRow } from "./event.js";
import { isObject } from "./event-schema.js";
import { parseWithFlatFeatures } from "./flat-features.js";
import { parseBytes } from "./json.js";
import { assertSize, LIMITS } from "./limits.js";
import { redactEvent } from "./privacy.js";
import { withSignatureCheck } from "./signature.js";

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
  /** Why its transport could not decode it. */
  fault?: string;
}

/** An event, or a serving platform's record that holds several, with what its sender said about it. */
export interface Envelope extends Incoming {
  /** For events that name none. */
  model?: string | undefined;
  version?: string | undefined;
  format?: DeadLetterRow["format"];
  /** Gives a record's events as JSON, or throws why it cannot. */
  convert?: ((record: unknown) => Buffer[]) | undefined;
  /** Its dead letter, if there is one, is taken off the list when it turns out good. */
  clearsLetter?: boolean;
  /** Its dead letter stays as it is when it turns out bad. */
  keepsLetter?: boolean;
  /** The import that it comes by. */
  importId?: string | undefined;
  /** The only models that its sender may write to. */
  allowed?: readonly string[] | null | undefined;
}

export interface Receipt {
  accepted: number;
  rejected: { index: number; reason: string }[];
}

/** Such an event is not kept, even as a dead letter: that would be writing to the model all the same. */
export const NOT_ALLOWED = "the token may not write to this model";

const REASON_LENGTH = 500;

function bytesOf({ bytes, value }: Incoming): Buffer {
  try {
    return bytes ?? Buffer.from(JSON.stringify(value) ?? "");
  } catch {
    // Nested too deeply to write out; its reason says so.
    return Buffer.alloc(0);
  }
}

/** A transport's clock is no more to be trusted than an event's. */
function producedAt({ producedAt: time }: Incoming, now: number): number {
  return time !== undefined && time >= 0 && time <= now + LIMITS.future ? Math.round(time) : now;
}

function withTarget(value: unknown, { model, version }: Envelope): unknown {
  if ((!model && !version) || !isObject(value)) return value;
  return { ...value, model: value.model ?? model, version: value.version ?? version };
}

/** Of the platforms' records, only MLflow's can name their model. */
function modelOf({ model, format, convert }: Envelope, value: unknown): string {
  const stated = isObject(value) && (!convert || format === "mlflow") ? value.model : undefined;
  return typeof stated === "string" ? stated : (model ?? "");
}

/** A letter replaces any other with its id. */
function letterId(kind: EventKind, envelope: Envelope, value: unknown, payload: string): string {
  const model = modelOf(envelope, value);
  // An import chooses its ids, and a team's must not be able to choose another team's.
  if (envelope.id !== undefined)
    return envelope.allowed && !envelope.clearsLetter ? digest(model, envelope.id) : envelope.id;
  // Equal bytes are a resend only if they carry an id; otherwise each is an event of its own.
  return payload !== "" && isObject(value) && value.id ? digest(kind, model, payload) : randomUUID();
}

function deadLetter(
  kind: EventKind,
  envelope: Envelope,
  value: unknown,
  reason: string,
  now: number,
): DeadLetterRow {
  const payload = bytesOf(envelope).toString("base64");
  const model = modelOf(envelope, value);
  return {
    id: letterId(kind, envelope, value, payload).toWellFormed(),
    kind,
    format: envelope.format ?? "event",
    model: truncate(model, LIMITS.nameLength).toWellFormed(),
    version: (envelope.version ?? "").toWellFormed(),
    reason,
    origin: envelope.origin.toWellFormed(),
    payload,
    produced_at: producedAt(envelope, now),
    replayed: 0,
  };
}

/** What a row was made from. */
interface RowOrigin {
  envelope: Envelope;
  index: number;
  /** The position among the dead letters of the mark that takes its own off the list. */
  mark: number | undefined;
}

/** Turns each envelope into a row or a dead letter. */
export class BatchBuilder {
  readonly receipt: Receipt = { accepted: 0, rejected: [] };
  /** The new dead letters that have been handed over. */
  letters = 0;
  #batch = new EventBatch();
  #sources: RowOrigin[] = [];

  constructor(
    readonly kind: EventKind,
    readonly now: number,
    readonly admission: Admission,
  ) {}

  get size(): number {
    return this.#batch.size;
  }

  /** The rows so far. Later ones go into a new batch. */
  handOver(): EventBatch {
    const [batch, sources] = [this.#batch, this.#sources];
    [this.#batch, this.#sources] = [new EventBatch(), []];
    batch.onRefused = (reasons) => this.#refuse(batch, sources, reasons);
    this.letters += batch.newLetters;
    return batch;
  }

  /** A record's events are returned, to be taken in their turn. */
  take(envelope: Envelope, index: number): Buffer[] | undefined {
    let value = envelope.value;
    try {
      if (envelope.fault !== undefined) throw new InputError(envelope.fault);
      if (envelope.bytes) {
        assertSize(envelope.bytes.length, envelope.convert ? "record" : "event");
        value = this.#parse(envelope, envelope.bytes);
      }
      const model = modelOf(envelope, value);
      // A record that names no model is checked event by event.
      if (envelope.allowed && !envelope.allowed.includes(model) && (model || !envelope.convert))
        throw new InputError(NOT_ALLOWED);
      const privacy = envelope.convert ? undefined : this.admission.privacyOf(model);
      if (privacy && isObject(value)) value = redactEvent(value, privacy);
      const events = this.add(envelope, value);
      if (events) return events;
      this.receipt.accepted++;
      const mark = envelope.clearsLetter ? this.#batch.lines.dead_letters.length : undefined;
      this.#sources.push({ envelope, index, mark });
      this.markLetterReplayed(envelope);
    } catch (error) {
      const cause = error instanceof InputError ? error.message : `cannot be read: ${messageOf(error)}`;
      const reason = truncate(cause, REASON_LENGTH).toWellFormed();
      this.receipt.rejected.push({ index, reason });
      if (!envelope.keepsLetter && reason !== NOT_ALLOWED) this.keep(envelope, value, reason);
    }
    return undefined;
  }

  #parse(envelope: Envelope, bytes: Buffer): unknown {
    const event = this.kind === "prediction" && !envelope.convert ? parseWithFlatFeatures(bytes) : undefined;
    return event && !this.admission.readsFeatures(modelOf(envelope, event)) ? event : parseBytes(bytes);
  }

  /** Adds an event's row, or returns a record's events. Throws if it is bad. */
  add(envelope: Envelope, value: unknown): Buffer[] | undefined {
    if (envelope.convert) return envelope.convert(value);
    const defaults: Defaults = { id: envelope.id, producedAt: producedAt(envelope, this.now) };
    const admitted = <Row extends { model: string }>(row: Row): Row => {
      this.admission.admit(row.model);
      return envelope.importId === undefined ? row : { ...row, import_id: envelope.importId };
    };
    const event = withTarget(value, envelope);
    if (this.kind === "label") this.#batch.addLabel(admitted(toLabelRow(event, defaults, this.now)));
    else {
      const row = admitted(toPredictionRow(event, defaults, this.now));
      const inputs = this.admission.inputsOf(row.model, row.version);
      this.#batch.addPrediction(inputs.length > 0 ? withSignatureCheck(row, event, inputs) : row);
    }
    return undefined;
  }

  /** Rows that the store refused end as if they had failed validation. */
  #refuse(batch: EventBatch, sources: readonly RowOrigin[], reasons: ReadonlyMap<number, string>): void {
    const marks = new Set<number | undefined>();
    for (const [position, reason] of reasons) {
      const { envelope, index, mark } = sources[position] as RowOrigin;
      marks.add(mark);
      this.receipt.accepted--;
      this.receipt.rejected.push({ index, reason });
      if (envelope.keepsLetter) continue;
      const value = envelope.bytes ? parseBytes(envelope.bytes) : envelope.value;
      const privacy = this.admission.privacyOf(modelOf(envelope, value));
      this.keep(envelope, privacy && isObject(value) ? redactEvent(value, privacy) : value, reason, batch);
      this.letters++;
    }
    this.receipt.rejected.sort((a, b) => a.index - b.index);
    batch.lines.dead_letters = batch.lines.dead_letters.filter((_, at) => !marks.has(at));
  }

  /** A dead letter holds private values no more than a row does. What cannot be redacted is withheld. */
  keep(envelope: Envelope, value: unknown, reason: string, batch = this.#batch): void {
    const model = modelOf(envelope, value);
    const isSensitive =
      model === "" ? this.admission.anyPrivate : this.admission.privacyOf(model) !== undefined;
    const isRedacted = model !== "" && isObject(value) && !envelope.convert;
    const kept = isSensitive
      ? { ...envelope, value, bytes: isRedacted ? undefined : Buffer.alloc(0) }
      : envelope;
    const why =
      isSensitive && !isRedacted
        ? `${reason.split(/[:"]/)[0]} (withheld: it may hold private values)`
        : reason;
    batch.addDeadLetter(deadLetter(this.kind, kept, value, why, this.now));
  }

  markLetterReplayed(envelope: Envelope): void {
    if (!envelope.clearsLetter) return;
    const letter = deadLetter(this.kind, { ...envelope, bytes: Buffer.alloc(0) }, undefined, "", this.now);
    this.#batch.addDeadLetter({ ...letter, replayed: 1 });
  }
}
