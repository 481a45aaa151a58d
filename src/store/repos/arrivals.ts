import { entry } from "../../common/collections.js";
import { DAY, floorTo, SECOND, type Span } from "../../common/time.js";
import type { Database } from "../db/database.js";
import { seconds, sql, withinSeconds } from "../db/sql.js";

// Counts of writes by the second, resends included. They are far cheaper to read than the events.

/** Most thin windows find their rows within this many, which spares reading weeks of counts. */
const NEAR_WINDOWS = 24;

/** Where each model's first arrival was last found. It only narrows the search, so it may be out of date. */
const firstDays = new WeakMap<Database, Map<string, number>>();

/** A model's first second with an event since a time, and whether an import brought it. */
export async function firstArrival(
  database: Database,
  model: string,
  since: number,
): Promise<{ at: number; imported: boolean } | undefined> {
  const known = entry(firstDays, database, () => new Map<string, number>());
  const hint = known.get(model);
  const near = { start: since, end: floorTo(Math.max(since, hint ?? 0), DAY) + DAY };
  let [first] =
    hint === undefined
      ? []
      : await database.sharedTuples<[number, number]>(
          [model],
          (models) => sql`
    SELECT model, toUnixTimestamp(min(second)) * 1000, argMin(imported, second) FROM arrivals
    WHERE model IN ${models} AND ${withinSeconds(sql`second`, near)} GROUP BY model`,
        );
  first ??= (
    await database.tuples<[number, number]>(sql`
    SELECT toUnixTimestamp(second) * 1000, imported FROM arrivals
    WHERE model = ${model} AND second >= ${seconds(since)} ORDER BY second LIMIT 1`)
  )[0];
  if (first) known.set(model, first[0]);
  else known.delete(model);
  return first && { at: first[0], imported: first[1] > 0 };
}

export async function writesIn(database: Database, model: string, span: Span): Promise<number> {
  const [[writes] = [0]] = await database.sharedTuples<[number]>(
    [model],
    (models) => sql`
    SELECT model, sum(writes) FROM arrivals
    WHERE model IN ${models} AND ${withinSeconds(sql`second`, span)} GROUP BY model`,
  );
  return writes;
}

/** Whether a span has rows, and imports brought them all. */
export async function isImported(database: Database, model: string, span: Span): Promise<boolean> {
  const [[imported] = [0]] = await database.tuples<[number]>(sql`
    SELECT sum(writes) > 0 AND sum(writes) = sum(imported) FROM arrivals
    WHERE model = ${model} AND ${withinSeconds(sql`second`, span)}`);
  return Boolean(imported);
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
    const windows = await database.sharedTuples<[number, number]>(
      [model, version],
      (keys) => sql`
      SELECT model, version, intDiv(${window.start / SECOND - 1} - toInt64(second), ${length / SECOND}) + 1 AS back,
        sum(writes)
      FROM arrivals WHERE (model, version) IN ${keys} AND ${withinSeconds(sql`second`, span)}
      GROUP BY model, version, back ORDER BY back LIMIT ${rows} BY model, version`,
    );
    let lacking = rows;
    for (const [back, writes] of windows) {
      [start, lacking] = [window.start - back * length, lacking - writes];
      if (lacking <= 0) return start;
    }
  }
  return start;
}

/** Imports that keep bringing fresh rows, in more hours than this, are how a model is fed. */
const OCCASIONAL_IMPORTS = 2;

/** Whether all that a model has had since a time is imported history. Its silence now is then no news. */
export async function isOnlyImported(database: Database, model: string, since: number): Promise<boolean> {
  const recent = sql`FROM arrivals WHERE model = ${model} AND second >= ${seconds(since)}`;
  const [[imported] = [0]] = await database.tuples<[number]>(sql`
    SELECT min(writes = imported) AND uniqExactIf(toStartOfHour(received_at), received_at < second + 7200) <= ${OCCASIONAL_IMPORTS}
    ${recent}`);
  return Boolean(imported);
}

export interface LateHour {
  model: string;
  hour: number;
  /** The most by which a row of it was late, and when the last came. */
  lateness: number;
  received_at: number;
}

/** The hours that have had rows, imports aside, since a time and at least `lateness` after they were predicted. */
export function lateHours(database: Database, since: number, lateness: number): Promise<LateHour[]> {
  return database.rows<LateHour>(sql`
    SELECT model, toInt64(toUnixTimestamp(toStartOfHour(second))) * 1000 AS hour, max(late) * 1000 AS lateness,
      max(came) * 1000 AS received_at
    FROM (
      SELECT model, second, toInt64(toUnixTimestamp(received_at)) AS came, came - toUnixTimestamp(second) AS late
      FROM arrivals WHERE received_at >= ${seconds(since)} AND writes > imported AND late >= ${lateness / SECOND})
    GROUP BY model, hour ORDER BY hour`);
}
