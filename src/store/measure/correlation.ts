import { type Sql, sql } from "../db/sql.js";
import { rankAlias, rankedRows } from "./coarse.js";
import type { Scan } from "./measure.js";

/** In each slice. This many rows fix a correlation to within about 0.02. */
const ENOUGH_ROWS = 10_000;

type Row = [slice: number, version: string, count: number, ...sums: number[][]];

/** Keeps all of a small slice's rows, and the same share of a large one's each time. */
function sampled({ source, sliceRows }: Scan): Sql {
  const large = [...sliceRows()].filter(([, rows]) => rows >= 2 * ENOUGH_ROWS);
  if (large.length === 0) return sql`1`;
  const strides = large.map(([, rows]) => Math.floor(rows / ENOUGH_ROWS));
  return sql`${source.rowHash} % transform(toInt64(slice), CAST(${large.map(([slice]) => slice)}, 'Array(Int64)'),
    CAST(${strides}, 'Array(UInt32)'), toUInt32(1)) = 0`;
}

export async function measureCorrelation(scan: Scan): Promise<void> {
  const { database, plan, source, keys, summaryAt } = scan;
  if (!plan.correlation) return;
  const { columns, pairs } = plan.correlation;
  const ranks = columns.map((_, index) => rankAlias(index));
  const products = pairs.map(([a, b]) => sql`${rankAlias(a)} * ${rankAlias(b)}`);
  const sumsOf = (values: Sql[]): Sql =>
    sql`${values.map((value) => sql`sum(${value})`)}, ${values.map((value) => sql`sum(${value} * ${value})`)}`;
  const rows = await database.tuples<Row>(sql`
    SELECT slice, served_by, count(), ${sumsOf(ranks)}, ${sumsOf(products)}
    FROM (${rankedRows(source, columns, keys, sampled(scan))}) GROUP BY slice, served_by`);
  for (const [slice, version, count, ...found] of rows) {
    const cells = (index: number): Float64Array => Float64Array.from(found[index] ?? []);
    const sums = { sums: cells(0), squares: cells(1), products: cells(2), squaredProducts: cells(3) };
    summaryAt(slice, version).correlation = { count, ...sums };
  }
}
