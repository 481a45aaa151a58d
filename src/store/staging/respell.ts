import { join, type Sql, sql } from "../db/sql.js";
import type { Field } from "../sources/table.js";
import { textField } from "../sources/values.js";

// Expressions that turn a column's local spelling into the plain one. Patterns must suit both
// JavaScript and the engine's RE2.

/** How one way of writing numbers is recognised. */
export interface NumberStyle {
  pattern: RegExp;
  mark: "." | ",";
}

/** How one way of writing dates is recognised and put in ISO order. */
export interface DateStyle {
  pattern: RegExp;
  /** A replacement that gives `year-month-day time`, or a date with its month's name. */
  reordered: string;
}

/** A column that was staged as numbers. */
export function typedField(column: Sql): Field {
  return { number: column, text: sql`ifNull(toString(${column}), '')` };
}

/** Without Unicode spaces around it, composed, and with plain line breaks. */
export function tidied(text: Sql): Sql {
  const edges = String.raw`^[\s\p{Z}\x{feff}\x{200b}]+|[\s\p{Z}\x{feff}\x{200b}]+$`;
  return sql`normalizeUTF8NFC(replaceRegexpAll(replaceRegexpAll(${text}, ${edges}, ''), ${"\r\n?"}, ${"\n"}))`;
}

export const withoutNuls = (text: Sql): Sql => sql`replaceAll(${text}, char(0), '')`;

/** A number or a time with full-width digits, as East Asian keyboards type them. */
export const WIDE_FIGURE = /^[-+−－＋.．]?[0-9.,:/ -]*[０-９][-+－＋0-9０-９.．,，:：/／eEｅＥTＴZＺ 　]*$/;
const WIDE_SIGNS = "０１２３４５６７８９－＋．，：／ｅＥＴＺ　";

/** Such figures in ASCII. Words that hold a full-width digit stay as written. */
export function narrowed(written: Sql): Sql {
  const text = sql`toValidUTF8(trimBoth(${written}))`;
  return sql`if(match(${text}, ${WIDE_FIGURE.source}),
    translateUTF8(${text}, ${WIDE_SIGNS}, ${WIDE_SIGNS.normalize("NFKC")}), ${written})`;
}

export function blanked(text: Sql, missing: readonly string[]): Sql {
  return sql`if(${textField(text).text} IN (${join(missing)}), '', ${text})`;
}

/** Each value by the first style that fits it; others stay as written. */
export function plainNumber(written: Sql, styles: readonly NumberStyle[]): Sql {
  const text = sql`trimBoth(${written})`;
  const cases = styles.map(({ pattern, mark }) => {
    const bare = sql`replaceRegexpAll(replaceOne(${text}, '−', '-'), ${`[^-+0-9eE${mark}]`}, '')`;
    return sql`match(${text}, ${pattern.source}), replaceOne(${bare}, ${mark}, '.')`;
  });
  return sql`multiIf(${join(cases)}, ${text})`;
}

/** Dates as `2024-01-31`, and times as `2024-01-31 13:05:00` in UTC; other values stay as written. */
export function isoDate(written: Sql, { pattern, reordered }: DateStyle): Sql {
  const text = sql`trimBoth(${written})`;
  const repairs: [string, string][] = [
    [pattern.source, reordered],
    [String.raw`^([0-6]\d-\d)`, String.raw`20\1`],
    [String.raw`^([7-9]\d-\d)`, String.raw`19\1`],
    [String.raw`^(\d{4})-(\d)-`, String.raw`\1-0\2-`],
    [String.raw`^(\d{4}-\d\d)-(\d)\b`, String.raw`\1-0\2`],
    [" ::$", ""],
  ];
  const ordered = repairs.reduce(
    (value, [from, to]) => sql`replaceRegexpOne(${value}, ${from}, ${to})`,
    text,
  );
  const time = sql`toString(parseDateTime64BestEffortOrNull(${ordered}, 3, 'UTC'))`;
  const short = sql`if(match(${ordered}, ':'), replaceOne(${time}, '.000', ''), left(${time}, 10))`;
  return sql`if(match(${text}, ${pattern.source}), ifNull(${short}, ${text}), ${text})`;
}

/** A spreadsheet's day numbers, which reach 25569 on 1 January 1970, as ISO times in UTC. */
export function isoFromDayNumber(written: Sql): Sql {
  const seconds = sql`accurateCastOrNull(round((${textField(written).number} - 25569) * 86400), 'UInt32')`;
  return sql`ifNull(toString(toDateTime(${seconds}, 'UTC')), ${written})`;
}
