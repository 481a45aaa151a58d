import { types } from "node:util";

const MAX_EVENT_BYTES = 2 ** 20;
const MAX_DEPTH = 16;

type Json = string | number | boolean | null | Json[] | { [name: string]: Json };

/** One NDJSON line, which shares nothing with `event`. Throws if there can be none. */
export function encodeEvent(event: object): string {
  const snapshot = new Snapshot();
  const fields = Object.entries(event)
    .filter(([, value]) => value !== undefined)
    .map(([name, value]) => [name, snapshot.field(name, value)]);
  const line = `${JSON.stringify(Object.fromEntries(fields))}\n`;
  if (Buffer.byteLength(line) > MAX_EVENT_BYTES) throw tooLarge();
  return line;
}

/** A row of features as one NDJSON line, with the values that they would have in an event. */
export function encodeRow(row: object): string {
  return `${JSON.stringify(new Snapshot().field("features", row))}\n`;
}

const tooLarge = (): Error => new RangeError("the event is larger than 1 MiB");

/** Copies values as JSON, and gives up early on ones that are huge or endless. */
class Snapshot {
  #room = MAX_EVENT_BYTES;
  #keepInfinity = false;

  field(name: string, value: unknown): Json {
    this.#keepInfinity = name === "features";
    return this.#copy(value, 0);
  }

  #copy(value: unknown, depth: number): Json {
    this.#room -= typeof value === "string" ? value.length + 2 : 2;
    if (this.#room < 0) throw tooLarge();
    if (depth > MAX_DEPTH) throw new RangeError("a value is circular or nested too deeply");
    if (value === null || value === undefined) return null;
    switch (typeof value) {
      case "string":
        return value.toWellFormed();
      case "boolean":
        return value;
      case "number":
        return this.#number(value);
      case "bigint":
        return Number.isSafeInteger(Number(value)) ? Number(value) : String(value);
      case "object":
        return this.#object(value, depth + 1);
      default:
        throw new TypeError(`a ${typeof value} cannot be logged`);
    }
  }

  #number(value: number): Json {
    if (Number.isFinite(value)) return value;
    return this.#keepInfinity && !Number.isNaN(value) ? String(value) : null;
  }

  #object(value: object, depth: number): Json {
    const copy = (item: unknown): Json => this.#copy(item, depth);
    if (Array.isArray(value) || types.isTypedArray(value) || types.isSet(value)) {
      return Array.from(value as Iterable<unknown>, copy);
    }
    if (value instanceof Error || types.isNativeError(value)) return copy(`${value.name}: ${value.message}`);
    if (types.isBoxedPrimitive(value)) return copy(value.valueOf());
    if ("toJSON" in value && typeof value.toJSON === "function") return copy(value.toJSON());
    const entries: Iterable<[unknown, unknown]> = types.isMap(value) ? value : Object.entries(value);
    return Object.fromEntries(Array.from(entries, ([name, item]) => [copy(String(name)), copy(item)]));
  }
}
