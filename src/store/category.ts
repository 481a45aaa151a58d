import { type Sql, sql } from "./sql.js";

/** Longer values are told apart by this many characters alone. */
const MAX_CATEGORY_LENGTH = 200;

/**
 * One spelling per value: `True` is `true`, `2.0` is `2`, and `2.50` is `2.5`. It works on the text,
 * so long ids and codes with leading zeros stay as they are. Slow: apply it after grouping.
 */
export function category(text: Sql): Sql {
  const trailingZeros = String.raw`^(-?(?:0|[1-9]\d*))(?:\.0*|(\.\d*[1-9])0*)$`;
  return sql`if(lower(${text}) IN ('true', 'false'), lower(${text}), replaceRegexpOne(
    leftUTF8(toValidUTF8(${text}), ${MAX_CATEGORY_LENGTH}), ${trailingZeros}, ${String.raw`\1\2`}))`;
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
