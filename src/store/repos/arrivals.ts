import { SECOND, type Span } from "../../common/time.js";
import type { Database } from "../db/database.js";
import { seconds, sql, withinSeconds } from "../db/sql.js";

// Counts of writes by the second, resends included. They are far cheaper to read than the events.

/** Most thin windows find their rows within this many, which spares reading weeks of counts. */
const NEAR_WINDOWS = 24;

/** The time of a model's first event since a time; undefined if there is none. */
export async function firstArrival(
  database: Database,
  model: string,
  since: number,
): Promise<number | undefined> {
  const [first] = await database.tuples<[number]>(sql`
    SELECT toUnixTimestamp(second) * 1000 FROM arrivals
    WHERE model = ${model} AND second >= ${seconds(Math.max(0, since))} ORDER BY second LIMIT 1`);
  return first?.[0];
}

export async function writesIn(database: Database, model: string, span: Span): Promise<number> {
  const [[writes] = [0]] = await database.tuples<[number]>(
    sql`SELECT sum(writes) FROM arrivals WHERE model = ${model} AND ${withinSeconds(sql`second`, span)}`,
  );
  return writes;
}

/** The start of the fewest whole windows before one that hold so many of a version's writes, or all since `earliest`. */
export async function reachBack(
  database: Database,
  { model, version }: { model: string; version: string },
  window: Span,
  rows: number,
  earliest: number,
): Promise<number> {
  const length = window.end - window.start;
  const most = Math.floor((window.start - Math.max(0, earliest)) / length);
  let start = window.start;
  for (const count of new Set([Math.min(NEAR_WINDOWS, most), most])) {
    if (count <= 0) break;
    const span = { start: window.start - count * length, end: window.start };
    const windows = await database.tuples<[number, number]>(sql`
      SELECT intDiv(${window.start / SECOND - 1} - toInt64(second), ${length / SECOND}) + 1 AS back, sum(writes)
      FROM arrivals WHERE model = ${model} AND version = ${version} AND ${withinSeconds(sql`second`, span)}
      GROUP BY back ORDER BY back LIMIT ${rows}`);
    let lacking = rows;
    for (const [back, writes] of windows) {
      [start, lacking] = [window.start - back * length, lacking - writes];
      if (lacking <= 0) return start;
    }
  }
  return start;
}
