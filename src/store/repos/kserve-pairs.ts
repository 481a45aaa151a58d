import type { Span } from "../../common/time.js";
import type { Database } from "../db/database.js";
import { moment, sql } from "../db/sql.js";
import type { KserveEventRow } from "./events.js";

/** The first row of each part. Later ones are repeats, and must not change what the pair yields. */
export function partsOf(database: Database, pairs: readonly string[]): Promise<KserveEventRow[]> {
  return database.rows<KserveEventRow>(sql`
    SELECT pair, part, id, model, version, origin, body,
      toUnixTimestamp64Milli(sent_at) AS sent_at, toUnixTimestamp64Milli(stored_at) AS stored_at
    FROM kserve_halves WHERE pair IN ${pairs} ORDER BY part, stored_at, sent_at, body LIMIT 1 BY pair, part`);
}

/** Pairs with a half stored in the span, that have been neither paired nor given up on since. */
export async function unsettledPairs(
  database: Database,
  { start, end }: Span,
  limit: number,
): Promise<string[]> {
  const rows = await database.tuples<[string]>(sql`
    SELECT pair FROM kserve_halves WHERE stored_at >= ${moment(start)} GROUP BY pair
    HAVING min(stored_at) < ${moment(end)} AND countIf(part = 'paired') = 0
      AND (countIf(part = 'abandoned') = 0 OR uniqExact(part) = 3)
    LIMIT ${limit}`);
  return rows.flat();
}
