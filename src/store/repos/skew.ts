import { chunks } from "../../common/collections.js";
import type { Database } from "../db/database.js";
import { join, raw, type Sql, sql } from "../db/sql.js";
import { aggregateFields } from "../profile/column-kinds.js";
import { HASHED } from "../sources/category.js";
import { wholeNumber } from "../sources/lists.js";
import type { Field, Table } from "../sources/table.js";
import { looksMissing, timeOf } from "../sources/values.js";

/** A few times the rounding of a 32-bit float, which is 6e-8. */
const FLOAT32_TOLERANCE = 1e-6;
const EXAMPLES = 3;
const EXAMPLE_LENGTH = 80;
/** Each column's comparison is a long expression. */
const COLUMNS_PER_JOIN = 20;

/** Rows with the field that they are joined on. */
export interface Side {
  table: Table;
  id: Field;
}

export interface Sides<T> {
  offline: T;
  served: T;
}

export interface SomeIds {
  count: number;
  examples: string[];
}

export interface IdCounts {
  /** Served rows that have exactly one offline row. */
  joined: number;
  offlineOnly: SomeIds;
  servedOnly: SomeIds;
  /** Ids with several offline rows, of which none is known to be the right one. */
  repeated: SomeIds;
  /** Rows without an id. */
  unnamed: number;
}

export interface ColumnTraits {
  hashed: boolean;
  numeric: boolean;
  /** The median size of its numbers. */
  size: number;
}

export interface ColumnPair extends Sides<Field>, Omit<ColumnTraits, "hashed"> {}

export interface Differences {
  differing: number;
  /** Rows in which only this side lacks the value. */
  missing: Sides<number>;
  examples: ({ id: string } & Sides<string>)[];
}

/** Up to `limit` different ids, with `17.0` as `17`. */
export async function idsIn(database: Database, { table, id }: Side, limit: number): Promise<string[]> {
  const rows = await database.tuples<[string]>(
    sql`SELECT DISTINCT ${wholeNumber(id.text)} AS wanted FROM ${table.from} WHERE wanted != '' LIMIT ${limit}`,
  );
  return rows.flat();
}

export async function countIds(database: Database, { offline, served }: Sides<Side>): Promise<IdCounts> {
  const some = (condition: Sql): Sql =>
    sql`tuple(countIf(id != '' AND ${condition}), groupArraySortedIf(${EXAMPLES})(id, id != '' AND ${condition}))`;
  type Found = [number, string[]];
  const [row] = await database.tuples<[number, number, Found, Found, Found]>(sql`
    SELECT sumIf(served, id != '' AND offline = 1), sumIf(served + offline, id = ''),
      ${some(sql`served = 0`)}, ${some(sql`offline = 0`)}, ${some(sql`offline > 1 AND served > 0`)}
    FROM (
      SELECT id, countIf(side = 0) AS offline, countIf(side = 1) AS served FROM (
        SELECT ${offline.id.text} AS id, 0 AS side FROM ${offline.table.from}
        UNION ALL SELECT ${served.id.text} AS id, 1 AS side FROM ${served.table.from})
      GROUP BY id)`);
  const ids = ([count, examples]: Found = [0, []]): SomeIds => ({ count, examples });
  const [joined = 0, unnamed = 0, offlineOnly, servedOnly, repeated] = row ?? [];
  return {
    joined,
    unnamed,
    offlineOnly: ids(offlineOnly),
    servedOnly: ids(servedOnly),
    repeated: ids(repeated),
  };
}

export async function traitsOf(
  database: Database,
  { from }: Table,
  fields: readonly Field[],
): Promise<ColumnTraits[]> {
  const found = await aggregateFields<[number, number, number, number | null]>(
    database,
    { from, where: sql`1` },
    fields,
    ({ text, number }) => sql`tuple(countIf(match(${text}, ${HASHED.source})), count(${number}),
      countIf(${number} IS NULL AND NOT ${looksMissing(text)}), quantileTDigestIf(abs(${number}), isFinite(${number})))`,
  );
  return found.map(([hashes, numbers, words, size]) => ({
    hashed: hashes > 0,
    numeric: numbers > words,
    size: size ?? 0,
  }));
}

/** Near zero, rounding is relative to the column's usual size, since the value may be a difference. */
function areClose(a: Sql, b: Sql, size: number, tolerance: number | undefined): Sql {
  const near = sql`abs(${a} - ${b}) <= ${tolerance ?? FLOAT32_TOLERANCE} * greatest(abs(${a}), abs(${b}), toFloat64(${size}))`;
  // A millionth of an epoch time is half an hour, so whole numbers are forgiven their rounding alone.
  const rounded = sql`if(${a} = round(${a}) AND ${b} = round(${b}), toFloat32(${a}) = toFloat32(${b}), ${near})`;
  return sql`ifNull(${a} = ${b} OR (isFinite(${a} - ${b}) AND ${tolerance === undefined ? rounded : near}), 0)`;
}

/** Whether two values that are present mean the same, however each was written. */
function areSame({ offline: a, served: b, size }: ColumnPair, tolerance: number | undefined): Sql {
  const either = (test: (text: Sql) => Sql): Sql => sql`(${test(a.text)} OR ${test(b.text)})`;
  const isLong = (text: Sql): Sql => sql`match(${text}, '^[0-9]{16,}$')`;
  const areCodes = sql`${either((text) => sql`match(${text}, '^0[0-9]+$')`)} OR (${isLong(a.text)} AND ${isLong(b.text)})`;
  const items = (text: Sql): Sql => sql`JSONExtractArrayRaw(${text})`;
  const itemsAgree = areClose(sql`toFloat64OrNull(x)`, sql`toFloat64OrNull(y)`, 0, tolerance);
  const listsAgree = sql`length(${items(a.text)}) = length(${items(b.text)}) AND arrayAll((x, y) -> x = y OR ${itemsAgree},
    ${items(a.text)}, arrayResize(${items(b.text)}, length(${items(a.text)})))`;
  const isList = (text: Sql): Sql => sql`startsWith(${text}, '[') AND isValidJSON(${text})`;
  return sql`multiIf(${a.text} = ${b.text}, 1,
    ${areCodes}, 0,
    ${a.number} IS NOT NULL AND ${b.number} IS NOT NULL, ${areClose(a.number, b.number, size, tolerance)},
    ${either((text) => sql`${text} LIKE '____-__-__%'`)}, ifNull(${timeOf(a)} = ${timeOf(b)}, 0),
    ${isList(a.text)} AND ${isList(b.text)}, ${listsAgree},
    0)`;
}

/** Sets each served row against its id's offline row. Without a `tolerance`, float32 rounding is forgiven. */
export async function countDifferences(
  database: Database,
  { offline, served }: Sides<Side>,
  columns: readonly ColumnPair[],
  tolerance: number | undefined,
): Promise<Differences[]> {
  const results: Differences[] = [];
  for (const some of chunks(columns, COLUMNS_PER_JOIN)) {
    const named = (side: keyof Sides<unknown>, index: number): Field => ({
      text: raw(`${side}_text_${index}`),
      number: raw(`${side}_number_${index}`),
    });
    const values = (side: keyof Sides<unknown>): Sql[] =>
      some.map(({ [side]: { text, number }, numeric }, index) => {
        // Among words, `NA` may be Namibia, and losing it is skew.
        const present = numeric ? sql`if(${looksMissing(text)}, '', ${text})` : text;
        return sql`${present} AS ${named(side, index).text}, ${number} AS ${named(side, index).number}`;
      });
    const counts = some.map((column, index) => {
      const [a, b, differs] = [named("offline", index), named("served", index), raw(`differs_${index}`)];
      const shown = ({ text }: Field): Sql => sql`leftUTF8(${text}, ${EXAMPLE_LENGTH})`;
      return sql`tuple(countIf((NOT ${areSame({ ...column, offline: a, served: b }, tolerance)}) AS ${differs}),
        countIf(${a.text} = '' AND ${b.text} != ''), countIf(${a.text} != '' AND ${b.text} = ''),
        groupArraySortedIf(${EXAMPLES})(tuple(place, served_id, ${shown(a)}, ${shown(b)}), ${differs}))`;
    });
    const [row = []] = await database.tuples<
      [number, number, number, [number, string, string, string][]][]
    >(sql`
      SELECT ${join(counts)} FROM (
        SELECT ${served.id.text} AS served_id, ${served.table.position} AS place, ${join(values("served"))}
        FROM ${served.table.from}
      ) AS served JOIN (
        SELECT ${offline.id.text} AS offline_id, ${join(values("offline"))} FROM ${offline.table.from}
        WHERE offline_id IN (
          SELECT ${offline.id.text} AS id FROM ${offline.table.from}
          WHERE id != '' AND id IN (SELECT ${served.id.text} FROM ${served.table.from}) GROUP BY id HAVING count() = 1)
      ) AS offline ON served_id = offline_id`);
    for (const [differing, offline, served, examples] of row) {
      results.push({
        differing,
        missing: { offline, served },
        examples: examples.map(([, id, offline, served]) => ({ id, offline, served })),
      });
    }
  }
  return results;
}
