import { chunks } from "../../common/collections.js";
import { type BaselineSpread, quantileLevels } from "../../stats/grid.js";
import type { Database } from "../db/database.js";
import { floats, join, type Sql, sql } from "../db/sql.js";
import { COLUMNS_PER_QUERY } from "../measure/measure.js";
import type { RowSource } from "../sources/source.js";
import type { Field } from "../sources/table.js";
import { aggregateFields } from "./column-kinds.js";

/** Up to this many distinct values all become grid points, which makes KS exact. */
const MAX_EXACT_VALUES = 256;

type Outline = [count: number, distinct: number[], deviation: number | null];

/** A column's finite values, and the places that are wanted among them in rising order, from 0. */
interface Intent {
  field: Field;
  places: number[];
}

/** One sort gives them all. The engine's `quantilesExact` partitions the values again for each level. */
function valuesAt({ from, where }: RowSource, { field, places }: Intent): Sql {
  return sql`
    SELECT arrayFilter((_, place) -> place IN (SELECT toUInt32(arrayJoin(${floats(places)}) + 1)), sorted, arrayEnumerate(sorted))
    FROM (
      SELECT arraySort(groupArrayIf(x, isFinite(x))) AS sorted
      FROM (SELECT ifNull(${field.number}, nan) AS x FROM ${from} WHERE ${where}))`;
}

async function orderStatistics(
  database: Database,
  source: RowSource,
  intents: Intent[],
): Promise<Map<number, number>[]> {
  const found: Map<number, number>[] = [];
  for (const some of chunks(intents, COLUMNS_PER_QUERY)) {
    const selects = some.map((intent, index) => sql`SELECT ${index}, * FROM (${valuesAt(source, intent)})`);
    const values = new Map(await database.tuples<[number, number[]]>(join(selects, " UNION ALL ")));
    for (const [index, { places }] of some.entries())
      found.push(new Map(places.map((place, at) => [place, values.get(index)?.[at] ?? Number.NaN])));
  }
  return found;
}

/** Where the quantiles of `count` values lie: the grid's on a value, and deciles between two, as NumPy has them. */
function placesAmong(count: number, levels: readonly number[], bins: number) {
  const quantiles = levels.map((level) => Math.min(count - 1, Math.floor(level * count)));
  const deciles = Array.from({ length: bins - 1 }, (_, edge) => {
    const level = (edge + 1) / bins;
    const rank = level * (count - 1) + 1;
    const below = Math.floor(rank) - 1;
    return { below, above: Math.min(count - 1, below + 1), share: rank - Math.floor(rank) };
  });
  const all = new Set([...quantiles, ...deciles.flatMap(({ below, above }) => [below, above])]);
  return { quantiles, deciles, places: [...all].sort((a, b) => a - b) };
}

/** What each field's grid is built from. */
export async function spreadsOf(
  database: Database,
  source: RowSource,
  fields: readonly Field[],
  rows: number,
  bins: number,
): Promise<BaselineSpread[]> {
  const outlines = await aggregateFields<Outline>(database, source, fields, ({ number }) => {
    const finite = sql`isFinite(ifNull(${number}, nan))`;
    const values = sql`ifNull(${number}, nan), ${finite}`;
    return sql`(countIf(${finite}), groupUniqArrayIf(${MAX_EXACT_VALUES + 1})(${values}), stddevPopStableIf(${values}))`;
  });
  const plans = outlines.map(([count, distinct, deviation], index) => ({
    field: fields[index] as Field,
    distinct,
    deviation,
    ...placesAmong(Math.max(1, count), distinct.length > MAX_EXACT_VALUES ? quantileLevels(rows) : [], bins),
  }));
  const found = await orderStatistics(database, source, plans);
  return plans.map(({ distinct, deviation, quantiles, deciles }, index) => {
    const at = (place: number): number => found[index]?.get(place) ?? Number.NaN;
    const edges = deciles.map(({ below, above, share }) => at(below) + share * (at(above) - at(below)));
    const values = quantiles.length > 0 ? quantiles.map(at) : distinct;
    return {
      values: values.length > 0 ? values : [0],
      deciles: [...new Set(edges.filter(Number.isFinite))],
      // Rounded, so that the order in which threads summed it cannot move the grid.
      deviation: Number((deviation ?? 0).toPrecision(3)),
    };
  });
}
