import { sql } from "../sql.js";
import type { Scan } from "./measure.js";

export async function measureTotals({ database, source, keys, summaryAt }: Scan): Promise<void> {
  const rows = await database.tuples<[number, string, number]>(sql`
    SELECT ${keys}, count() FROM ${source.from} WHERE ${source.where} GROUP BY slice, served_by`);
  for (const [slice, version, count] of rows) if (count > 0) summaryAt(slice, version).rows = count;
}
