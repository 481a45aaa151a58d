import { type Sql, sql } from "../db/sql.js";

// NumPy, Python and Postgres print lists in ways that are not JSON. Patterns must suit JavaScript and RE2.

const VALUE = String.raw`'[^'\\]*'|"[^"\\]*"|-?(?:0|[1-9]\d*)(?:\.\d*)?(?:e[-+]?\d+)?|nan|None|NULL`;
/** As NumPy 2 prints one of its own values inside a Python list. */
const WRAPPED = String.raw`np\.\w+\((${VALUE})\)`;
const ITEMS = String.raw`\s*(?:(?:${VALUE})(?:[\s,]+(?:${VALUE}))*,?\s*)?`;
const FLAT_LIST = String.raw`^(?:\[${ITEMS}\]|\(${ITEMS}\)|\{${ITEMS}\})$`;

/** Only a value's beginning is known. `(1,5)` is left out: it may be a negative amount. */
const TELLING_START = new RegExp(
  String.raw`^(?:[[({].*np\.\w+\(|\[\s*(?:${VALUE})\s+[^\s,\]]|\((?:${VALUE}),[ )]|\{(?:${VALUE})[,}])`,
);

/** Whether some values of a column are lists that need `jsonList`. */
export function arePrintedLists(values: readonly string[]): boolean {
  return values.some((value) => TELLING_START.test(value)) && values.every((value) => /^[[({]/.test(value));
}

/** Arrays, tuples and sets of plain values as JSON arrays. Other values stay as written. */
export function jsonList(written: Sql): Sql {
  const text = sql`replaceRegexpAll(trimBoth(${written}), ${WRAPPED}, ${String.raw`\1`})`;
  const item = sql`multiIf(printed IN ('nan', 'None', 'NULL'), 'null',
    left(printed, 1) IN (char(34), char(39)), toJSONString(substring(printed, 2, -1)),
    replaceRegexpOne(printed, '[.](e|$)', ${String.raw`\1`}))`;
  return sql`if(match(${text}, ${FLAT_LIST}),
    concat('[', arrayStringConcat(arrayMap(printed -> ${item}, extractAll(${text}, ${VALUE})), ','), ']'), ${text})`;
}
