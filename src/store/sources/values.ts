import { join, type Sql, sql } from "../db/sql.js";
import type { Field } from "./table.js";

/** What programs write for "no value", in their exact case: `none` and `Nan` can be real categories. */
const MISSING = ["null", "NULL", "Null", "None", "NaN", "nan", "NAN", "NaT", "<NA>", "#N/A", "\\N"];

/** Missing among numbers, in any case. Among words they may be real: `NA` is Namibia. */
const MISSING_AMONG_NUMBERS = [
  ...["", "na", "n/a", "n.a.", "#na", "#n/a", "<na>", "null", "(null)", "none", "nil"],
  ...["missing", "undefined", "?", ".", "-", "--", "–", "—"],
];

/** As C libraries print it, such as `-nan(ind)`. */
const NAN = /^[+-]?nan(\(\w*\))?$/i;

const SPACE = " \t\r\n";
const TRUE = ["true", "True", "TRUE"];
const FALSE = ["false", "False", "FALSE"];

/** A column of text, read both ways. */
export function textField(written: Sql): Field {
  const trimmed = sql`trimBoth(${written}, ${SPACE})`;
  const flags = [...TRUE.map(() => 1), ...FALSE.map(() => 0)];
  const parsed = sql`ifNull(toFloat64OrNull(${trimmed}),
    transform(${trimmed}, ${[...TRUE, ...FALSE]}, CAST(${flags}, 'Array(Float64)'), nan))`;
  return {
    text: sql`if(${trimmed} IN (${join(MISSING)}), '', ${trimmed})`,
    number: sql`if(isNaN(${parsed}), NULL, ${parsed})`,
    quick: sql`ifNull(toFloat64OrNull(${written}), if(empty(${written}), nan, -inf))`,
    written,
  };
}

/** Whether a value needs nothing of `textField` but parsing. */
export function isPlain(written: Sql): Sql {
  return sql`(${written} = trimBoth(${written}, ${SPACE}) AND ${written} NOT IN (${join([...TRUE, ...FALSE, ...MISSING])})
    AND ${written} NOT ILIKE '%nan%')`;
}

/** `textField` for a column whose values are all plain. Statements on it are a third as long, and far quicker. */
export function plainField(written: Sql): Field {
  return { ...textField(written), text: written, number: sql`toFloat64OrNull(${written})` };
}

/** Whether a field's text stands for "no value" in a column of numbers. */
export function looksMissing(text: Sql): Sql {
  // The parser says what is NaN, so that this cannot disagree with `quick`.
  return sql`(lower(${text}) IN (${join(MISSING_AMONG_NUMBERS)}) OR isNaN(ifNull(toFloat64OrNull(${text}), 0)))`;
}

/** Whether `textField` reads a value in hand as missing. */
export function isMissing(text: string): boolean {
  return MISSING.includes(text);
}

/** Whether `looksMissing` holds for a value in hand. */
export function spellsMissing(text: string): boolean {
  return isMissing(text) || MISSING_AMONG_NUMBERS.includes(text.toLowerCase()) || NAN.test(text);
}

/**
 * A Nullable(Int64) of epoch milliseconds. Text is ISO 8601, in UTC unless it names a zone. A number
 * counts seconds, milliseconds, microseconds or nanoseconds: its size tells which for any time after 1973.
 */
export function timeOf({ text, number }: Field): Sql {
  const size = sql`abs(${number})`;
  const epoch = sql`multiIf(${size} < 1e11, ${number} * 1e3, ${size} < 1e14, ${number},
    ${size} < 1e17, ${number} / 1e3, ${size} < 1e20, ${number} / 1e6, NULL)`;
  // The engine's parser would make a date of almost anything, so it sees only what starts as one.
  const written = sql`if(${text} LIKE '____-__-__%', ${text}, '')`;
  return sql`coalesce(accurateCastOrNull(round(${epoch}), 'Int64'),
    toUnixTimestamp64Milli(parseDateTime64BestEffortOrNull(${written}, 3, 'UTC')))`;
}
