import type { Span } from "../../common/time.js";

/** A piece of SQL. Only `sql`, `raw` and their helpers make one, so a plain string is always data. */
export class Sql {
  constructor(readonly text: string) {}
}

export type SqlValue = Sql | string | number | boolean | null | readonly SqlValue[];

function escaped(text: string, quote: string): string {
  return quote + text.replace(/[\\'`\0]/g, (found) => (found === "\0" ? "\\0" : `\\${found}`)) + quote;
}

function literal(value: SqlValue): string {
  if (value instanceof Sql) return value.text;
  if (value === null) return "NULL";
  if (typeof value === "string") return escaped(value, "'");
  if (typeof value === "boolean") return value ? "1" : "0";
  if (typeof value !== "number") return `[${value.map(literal).join(",")}]`;
  // In brackets, so that `x -${-1}` cannot start a comment.
  return value < 0 ? `(${value})` : String(value);
}

/**
 * Builds SQL, writing every value as an escaped literal. The client's own parameters are not used:
 * they are capped at 128 KiB each, which a baseline's categories can pass.
 */
export function sql(strings: TemplateStringsArray, ...values: SqlValue[]): Sql {
  return new Sql(strings.reduce((text, part, index) => text + literal(values[index - 1] as SqlValue) + part));
}

/** SQL written by this program or by the operator's config file; never text from a request or a data file. */
export function raw(text: string): Sql {
  return new Sql(text);
}

export function identifier(name: string): Sql {
  return new Sql(escaped(name, "`"));
}

export function join(parts: readonly SqlValue[], separator = ", "): Sql {
  return new Sql(parts.map(literal).join(separator));
}

/** An Array(Float64) as its bytes: exact, and far quicker to analyse than hundreds of literals. */
export function floats(values: readonly number[]): Sql {
  const bytes = Buffer.from(Float64Array.from(values).buffer);
  return sql`reinterpret(unhex(${bytes.toString("hex")}), 'Array(Float64)')`;
}

/** A time in epoch milliseconds, as the tables store it. */
export function moment(time: number): Sql {
  return sql`fromUnixTimestamp64Milli(toInt64(${time}), 'UTC')`;
}

/** The same for a column of whole seconds. */
export function seconds(time: number): Sql {
  return sql`toDateTime(${Math.max(0, Math.floor(time / 1000))}, 'UTC')`;
}

/** Whether a column of times lies in a span. */
export function within(time: Sql, { start, end }: Span): Sql {
  return sql`(${time} >= ${moment(start)} AND ${time} < ${moment(end)})`;
}

/** Whether an event was predicted in a span. */
export function during(span: Span): Sql {
  return within(sql`ts`, span);
}

export function withinSeconds(time: Sql, { start, end }: Span): Sql {
  return sql`${time} >= ${seconds(start)} AND ${time} < ${seconds(end)}`;
}
