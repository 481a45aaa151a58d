import { isObject } from "../event-schema.js";
import { LIMITS } from "../limits.js";

export type Attributes = Map<string, unknown>;

const valuesIn = (list: unknown): unknown[] =>
  isObject(list) && Array.isArray(list.values) ? list.values : [];

const isScalar = (value: unknown): boolean => typeof value === "string" || typeof value === "number";

/** What one of OTLP's tagged values holds. Bytes, and what is nested too deeply, are null. */
function plain(value: unknown, depth: number): unknown {
  if (!isObject(value) || depth > LIMITS.nesting) return null;
  const { stringValue, boolValue, intValue, doubleValue, arrayValue, kvlistValue } = value;
  // A long integer keeps its digits as text.
  if (isScalar(intValue)) return Number.isSafeInteger(Number(intValue)) ? Number(intValue) : intValue;
  if (isScalar(doubleValue)) return Number.isNaN(Number(doubleValue)) ? null : Number(doubleValue);
  if (arrayValue) return valuesIn(arrayValue).map((item) => plain(item, depth + 1));
  if (kvlistValue) return Object.fromEntries(attributesOf(valuesIn(kvlistValue), depth + 1));
  return stringValue ?? boolValue ?? null;
}

export function attributesOf(pairs: readonly unknown[], depth = 0): Attributes {
  return new Map(
    pairs
      .filter(isObject)
      .flatMap(({ key, value }) => (typeof key === "string" ? [[key, plain(value, depth)] as const] : [])),
  );
}

/** The attributes whose names begin in one way, by the rest of their names. Undefined when there are none. */
export function under(attributes: Attributes, prefix: string): Record<string, unknown> | undefined {
  const found = [...attributes].filter(([name]) => name.startsWith(prefix));
  return found.length === 0
    ? undefined
    : Object.fromEntries(found.map(([name, value]) => [name.slice(prefix.length), value]));
}
