// The values inside an event, checked and put in the form that the store's columns take.
import { InputError } from "../common/errors.js";
import { quoted } from "../common/text.js";
import { isObject } from "./event-schema.js";
import { LIMITS } from "./limits.js";

type Source = Record<string, unknown>;

/** Assignment would treat the name `__proto__` as an order to change the prototype. */
function put<T>(target: Record<string, T>, name: string, value: T): void {
  if (name === "__proto__") Object.defineProperty(target, name, { value, enumerable: true, writable: true });
  else target[name] = value;
}

function checkNesting(value: unknown, where: string, depth: number): void {
  if (typeof value !== "object" || value === null) return;
  if (depth > LIMITS.nesting)
    throw new InputError(`${where} is nested past the limit of ${LIMITS.nesting} levels`);
  for (const part of Object.values(value)) checkNesting(part, where, depth + 1);
}

/** Any value as text; a list or object as its JSON. */
export function toText(value: unknown, where: string): string {
  if (value === null || value === undefined) return "";
  checkNesting(value, where, 1);
  const text = typeof value === "object" ? JSON.stringify(value) : String(value);
  if (text.length > LIMITS.textLength) {
    throw new InputError(`${where} has text longer than the limit of ${LIMITS.textLength} characters`);
  }
  return text.toWellFormed();
}

/** Undefined for a missing or infinite number. */
export function toNumber(value: unknown, where: string): number | undefined {
  if (value === null || value === undefined) return undefined;
  if (typeof value === "string" && /^(|nan|null|none|[+-]?inf)$/i.test(value.trim())) return undefined;
  const number = typeof value === "object" ? Number.NaN : Number(value);
  if (Number.isNaN(number))
    throw new InputError(`${where} must be a number, not ${quoted(toText(value, where))}`);
  return Number.isFinite(number) ? number : undefined;
}

/** Visits each entry, flattening nested objects to dotted names. */
function eachEntry(source: Source, where: string, visit: (name: string, value: unknown) => void): void {
  let entries = 0;
  const walk = (object: Source, prefix: string, depth: number): void => {
    if (depth > LIMITS.nesting)
      throw new InputError(`${where} is nested past the limit of ${LIMITS.nesting} levels`);
    for (const key in object) {
      const [name, value] = [prefix + key, object[key]];
      if (++entries > LIMITS.entries)
        throw new InputError(`${where} has more than the limit of ${LIMITS.entries} entries`);
      if (name.length > LIMITS.nameLength) {
        throw new InputError(`${where} has a name longer than the limit of ${LIMITS.nameLength} characters`);
      }
      if (isObject(value)) walk(value, `${name}.`, depth + 1);
      else visit(name.toWellFormed(), value);
    }
  };
  walk(source, "", 1);
}

export function toFeatures(source: Source): {
  numbers: Record<string, number | null>;
  texts: Record<string, string>;
} {
  const [numbers, texts] = [{}, {}];
  eachEntry(source, "features", (name, value) => {
    if (value === null || Number.isFinite(value)) put(numbers, name, value);
    else put(texts, name, toText(value, "features"));
  });
  return { numbers, texts };
}

const fitsFloat32 = (value: unknown): value is number =>
  typeof value === "number" && Number.isFinite(Math.fround(value));

export function toVector(value: unknown, where: string): number[] | undefined {
  if (value === null) return undefined;
  if (!Array.isArray(value)) throw new InputError(`${where} must be a list of numbers`);
  if (value.length > LIMITS.embeddingLength) {
    throw new InputError(`${where} is longer than the limit of ${LIMITS.embeddingLength} numbers`);
  }
  if (value.every(fitsFloat32)) return value;
  const numbers = value.map((each) => toNumber(each, `each value of ${where}`));
  if (numbers.every(fitsFloat32)) return numbers;
  throw new InputError(`${where} must hold only finite numbers that fit 32 bits`);
}

/** Converts every entry, leaving out those that convert to undefined. */
export function toMap<T>(
  source: Source | null | undefined,
  where: string,
  convert: (value: unknown, where: string) => T | undefined,
): Record<string, T> | undefined {
  if (!source) return undefined;
  const map: Record<string, T> = {};
  eachEntry(source, where, (name, value) => {
    const converted = convert(value, `${where}.${name}`);
    if (converted !== undefined) put(map, name, converted);
  });
  return map;
}
