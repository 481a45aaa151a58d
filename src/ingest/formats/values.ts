import { InputError } from "../../common/errors.js";
import { quoted } from "../../common/text.js";
import { isObject } from "../event-schema.js";

/** What a model's baseline says about its nameless inputs and outputs. */
export interface Layout {
  /** The feature columns in order; empty without a baseline. */
  features: readonly string[];
  /** Private columns are known by name alone. */
  needsNames?: boolean;
  prediction?: string | undefined;
  score?: string | undefined;
}

/** One call to a model, as a platform logged it. Either side may be absent. */
export interface Exchange {
  request?: unknown;
  response?: unknown;
  /** The event fields that all its rows share. */
  shared: Record<string, unknown>;
}

export function objectOf(value: unknown, what: string): Record<string, unknown> {
  if (!isObject(value)) throw new InputError(`${what} must be an object`);
  return value;
}

/** A name as text. pandas writes one of several levels as a list. `String` would throw on some objects. */
export function nameOf(value: unknown, what: string): string {
  if (![value].flat().every(isScalar)) throw new InputError(`${what} must be text`);
  return String(value);
}

/** One dimension of a shape, or NaN. */
export const sizeOf = (value: unknown): number => (typeof value === "object" ? Number.NaN : Number(value));

export function listOf(value: unknown, what: string): unknown[] {
  if (!Array.isArray(value)) throw new InputError(`${what} must be a list`);
  return value;
}

export const isScalar = (value: unknown): boolean => typeof value !== "object" || value === null;

/** A number only where nothing of its spelling is lost: `007` and long ids stay text. */
export function cellValue(text: string): string | number | null {
  if (text === "") return null;
  const number = Number(text);
  return Number.isFinite(number) && String(number) === text ? number : text;
}

/** Named columns of equal length, as rows. */
export function rowsOfColumns(columns: readonly [string, unknown[]][]): Record<string, unknown>[] {
  const first = columns[0]?.[1] ?? [];
  const odd = columns.find(([, values]) => values.length !== first.length);
  if (odd) throw new InputError(`${quoted(odd[0])} has ${odd[1].length} rows, not ${first.length}`);
  return first.map((_, row) => Object.fromEntries(columns.map(([name, values]) => [name, values[row]])));
}
