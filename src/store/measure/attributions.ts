import { sql } from "../db/sql.js";
import type { Scan } from "./measure.js";

/** In each slice. Bounds a summary when something unique is sent as a name. */
const NAMES_KEPT = 500;

type Row = [
  slice: number,
  version: string,
  count: number,
  shares: [name: string, sum: number, squares: number][],
];

export async function measureAttributions({ database, plan, source, keys, summaryAt }: Scan): Promise<void> {
  if (!plan.attributions || !source.attributions) return;
  const { names, values } = source.attributions;
  const rows = await database.tuples<Row>(sql`
    WITH sumMap(named, shares, arrayMap(share -> share * share, shares)) AS sums
    SELECT slice, served_by, count(),
      arraySlice(arraySort(each -> -each.2, arrayZip(sums.1, sums.2, sums.3)), 1, ${NAMES_KEPT})
    FROM (
      SELECT ${keys}, ${names} AS named, arrayMap(value -> abs(ifNotFinite(value, 0)), ${values}) AS sizes,
        arraySum(sizes) AS whole, arrayMap(size -> size / whole, sizes) AS shares
      FROM ${source.from} WHERE ${source.where})
    WHERE whole > 0 AND isFinite(whole) GROUP BY slice, served_by`);
  for (const [slice, version, count, found] of rows) {
    summaryAt(slice, version).attributions = {
      count,
      shares: new Map(found.map(([name, sum, squares]) => [name, { sum, squares }])),
    };
  }
}
