import { sql } from "../db/sql.js";
import type { Scan } from "./measure.js";

type Row = [slice: number, version: string, rows: number, errors: number, shadow: number];

export async function measureTotals({ database, source, keys, summaryAt }: Scan): Promise<void> {
  const found = await database.tuples<Row>(sql`
    SELECT ${keys}, count(), countIf(${source.error} != ''), countIf(${source.shadow})
    FROM ${source.from} WHERE ${source.where} GROUP BY slice, served_by`);
  for (const [slice, version, rows, errors, shadow] of found) {
    if (rows > 0) Object.assign(summaryAt(slice, version), { rows, errors, shadow });
  }
}
