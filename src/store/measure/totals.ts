import { sql } from "../db/sql.js";
import type { Scan } from "./measure.js";
import { addRows, type Weighed } from "./sums.js";

type Row = [slice: number, version: string, rows: Weighed, errors: number, shadow: number];

export async function measureTotals({ database, source, keys, summaryAt }: Scan): Promise<void> {
  const { weight } = source;
  const counted = weight
    ? sql`(count(), sum(${weight}), sum(${weight} * ${weight}))`
    : sql`(count(), count(), count())`;
  const found = await database.tuples<Row>(sql`
    SELECT ${keys}, ${counted}, countIf(${source.error} != ''), countIf(${source.shadow})
    FROM ${source.from} WHERE ${source.where} GROUP BY slice, served_by`);
  for (const [slice, version, rows, errors, shadow] of found) {
    if (rows[0] > 0) addRows(Object.assign(summaryAt(slice, version), { errors, shadow }), rows);
  }
}
