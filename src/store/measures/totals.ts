import { type Sql, sql } from "../sql.js";
import type { Scan } from "./measure.js";

type Counts = [rows: number, errors: number, shadow: number, probabilities: number, attributions: number];

const countFilled = (list: Sql | undefined): Sql => (list ? sql`countIf(notEmpty(${list}))` : sql`0`);

export async function measureTotals({ database, source, keys, summaryAt, carried }: Scan): Promise<void> {
  const found = await database.tuples<[slice: number, version: string, ...Counts]>(sql`
    SELECT ${keys}, count(), countIf(${source.error} != ''), countIf(${source.shadow}),
      ${countFilled(source.classProbabilities)}, ${countFilled(source.attributions?.names)}
    FROM ${source.from} WHERE ${source.where} GROUP BY slice, served_by`);
  for (const [slice, version, rows, errors, shadow, probabilities, attributions] of found) {
    if (rows > 0) Object.assign(summaryAt(slice, version), { rows, errors, shadow });
    if (probabilities > 0) carried.add("probabilities");
    if (attributions > 0) carried.add("attributions");
  }
}
