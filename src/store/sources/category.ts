import { type Sql, sql } from "../db/sql.js";
import type { Field } from "./table.js";
import { isMissing } from "./values.js";

/** Longer values are told apart by this many characters alone. */
const MAX_CATEGORY_LENGTH = 200;
const TRAILING_ZEROS = /^(-?(?:0|[1-9]\d*))(?:\.0*|(\.\d*[1-9])0*)$/;

/**
 * One spelling per value: `True` is `true`, `2.0` is `2`, and `2.50` is `2.5`. It works on the text,
 * so long ids and codes with leading zeros stay as they are. Slow: apply it after grouping.
 */
export function category(text: Sql): Sql {
  return sql`if(lower(${text}) IN ('true', 'false'), lower(${text}), replaceRegexpOne(
    leftUTF8(toValidUTF8(${text}), ${MAX_CATEGORY_LENGTH}), ${TRAILING_ZEROS.source}, ${String.raw`\1\2`}))`;
}

/** What `category` makes of a value in hand; '' if it is missing. */
export function spelledOnce(written: string): string {
  const text = [...written.trim().slice(0, 2 * MAX_CATEGORY_LENGTH)].slice(0, MAX_CATEGORY_LENGTH).join("");
  if (isMissing(text)) return "";
  return /^(true|false)$/i.test(text) ? text.toLowerCase() : text.replace(TRAILING_ZEROS, "$1$2");
}

/** A hash is never hashed again, so that exported rows can be a baseline and a dead letter can be replayed. */
export const HASHED = /^h:[0-9a-f]{32}$/;

/** A column's values as keyed hashes, equal to those that events get. */
export function hashedField({ text }: Field, key: string): Field {
  const hash = sql`lower(hex(substring(SHA256(concat(${`${key}\n`}, ${category(text)})), 1, 16)))`;
  return {
    text: sql`if(${text} = '' OR match(${text}, ${HASHED.source}), ${text}, concat('h:', ${hash}))`,
    number: sql`CAST(NULL, 'Nullable(Float64)')`,
  };
}

function inEveryCase(word: string): string[] {
  const [first = "", rest] = [word[0], word.slice(1)];
  if (word === "") return [""];
  return inEveryCase(rest).flatMap((ending) => [first + ending, first.toUpperCase() + ending]);
}

/** The ways to write yes, and to write no. `category` has already put true and false in lower case. */
const BOOLEANS = [
  ["true", "1", ...["yes", "y", "t"].flatMap(inEveryCase)],
  ["false", "0", ...["no", "n", "f"].flatMap(inEveryCase)],
];

/** Each spelling with its category's place. In a yes-or-no column, all ways to write either are the same. */
export function spellings(categories: readonly string[]): Map<string, number> {
  const places = categories.map((name, place): [string, number] => [name, place]);
  if (!categories.every((name) => BOOLEANS.some((ways) => ways.includes(name)))) return new Map(places);
  const twins = BOOLEANS.flatMap((ways) => {
    const place = categories.findIndex((name) => ways.includes(name));
    return place === -1 ? [] : ways.map((way): [string, number] => [way, place]);
  });
  return new Map([...twins, ...places]);
}
