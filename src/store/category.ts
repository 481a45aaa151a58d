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

const BOOLEAN_TWINS = new Map([
  ["true", "1"],
  ["false", "0"],
  ["1", "true"],
  ["0", "false"],
]);

/** Each spelling with its category's place. In a yes-or-no column, 1 and 0 are true and false. */
export function spellings(categories: readonly string[]): Map<string, number> {
  const places = categories.map((name, place): [string, number] => [name, place]);
  if (!categories.every((name) => BOOLEAN_TWINS.has(name))) return new Map(places);
  const twins = places.map(([name, place]): [string, number] => [BOOLEAN_TWINS.get(name) ?? name, place]);
  return new Map([...twins, ...places]);
}
