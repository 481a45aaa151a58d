import { entry } from "../../common/collections.js";
import { DAY, floorTo, HOUR, MINUTE, SECOND, type Span } from "../../common/time.js";
import type { LabelArrivals } from "../../summary/traffic-log.js";
import type { Database } from "../db/database.js";
import { moment, type Sql, sql, withinSeconds } from "../db/sql.js";
import { isLabelledIn, isLabelOf } from "./label-join.js";

/** A label is dated when its insert begins and seen when it ends, so this much of the past is looked at again. */
const OVERLAP = (15 * MINUTE) / SECOND;

// A label names only an id, so finding its prediction is a scan. Where a model has many predictions from before
// its last week, they are scanned once an hour, and an evaluation's cost does not grow with them.
const RECENT = 7 * DAY;
const MANY_OLDER = 100_000;
const OLDER_EVERY = HOUR;

const recentFrom = (now: number): Sql => moment(floorTo(now - RECENT, DAY));

async function hasManyOlder(database: Database, model: string, now: number): Promise<boolean> {
  const found = await database.tuples(
    sql`SELECT 1 FROM predictions WHERE model = ${model} AND ts < ${recentFrom(now)} LIMIT 1 OFFSET ${MANY_OLDER}`,
  );
  return found.length > 0;
}

function moveStamps(database: Database, model: string, labels: Sql, predictions: Sql): Promise<void> {
  return database.run(sql`
    INSERT INTO label_arrivals (model, version, second, writes)
    SELECT model, version, toDateTime(ts, 'UTC') AS at, count() FROM predictions
    WHERE model = ${model} AND ${predictions} AND ${isLabelledIn(sql`labels WHERE model = ${model} AND ${labels}`)}
    GROUP BY model, version, at`);
}

const receivedSince = (second: number): Sql => sql`received_at >= toDateTime(${second}, 'UTC')`;

/**
 * Moves the stamps of the seconds whose predictions have new labels, and says whether the model has ever
 * had one. A label that is ahead of its prediction finds nothing here, and need not: the prediction's own
 * arrival moves the stamp. Safe to repeat, and to run in two processes at once.
 */
export async function sweepLabels(database: Database, model: string, now = Date.now()): Promise<boolean> {
  const [last] = await database.sharedTuples<[number, string[], number]>(
    [model],
    (models) => sql`SELECT model, since, seen, older_since FROM label_sweeps FINAL WHERE model IN ${models}`,
  );
  const [swept, seen, waiting] = last ?? [0, [], 0];
  const found = await database.sharedTuples<
    [time: number, checksum: string, imported: number, clock: number]
  >(
    [model],
    (models) => sql`
      SELECT model, toUnixTimestamp(received_at) AS time,
        hex(cityHash64(time, sum(cityHash64(id, label, labelled_at)))), max(import_id != ''), toUnixTimestamp(now())
      FROM labels WHERE model IN ${models} AND ${receivedSince(swept)} GROUP BY model, time ORDER BY time`,
  );
  const known = new Set(seen);
  const fresh = found.filter(([, checksum]) => !known.has(checksum));
  const unswept = Math.min(waiting || Number.POSITIVE_INFINITY, fresh[0]?.[0] ?? Number.POSITIVE_INFINITY);
  const isDue = now - unswept * SECOND >= OLDER_EVERY || fresh.some(([, , imported]) => imported);
  if (fresh.length === 0 && !isDue) return last !== undefined;

  const takesOlder = isDue || (!waiting && !(await hasManyOlder(database, model, now)));
  const inFresh = sql`${receivedSince(swept)}
    AND toUnixTimestamp(received_at) IN CAST(${JSON.stringify(fresh.map(([time]) => time))}, 'Array(UInt32)')`;
  if (fresh.length > 0)
    await moveStamps(
      database,
      model,
      inFresh,
      takesOlder && !waiting ? sql`1` : sql`ts >= ${recentFrom(now)}`,
    );
  if (takesOlder && waiting)
    await moveStamps(database, model, receivedSince(unswept), sql`ts < ${recentFrom(now)}`);
  // Last, so that a crash has labels swept twice rather than never. It is rounded so that models share statements.
  const since = Math.max(swept, floorTo((found[0]?.[3] ?? 0) - OVERLAP, OVERLAP));
  const kept = found.filter(([time]) => time >= since).map(([, checksum]) => checksum);
  await database.insert("label_sweeps", [
    JSON.stringify({ model, since, seen: kept, older_since: takesOlder ? 0 : unswept }),
  ]);
  return true;
}

/** The last count that took a scan of many older predictions. */
const longCounts = new WeakMap<Database, Map<string, { at: number; arrivals: LabelArrivals }>>();

/** The labels that were sent in a span, and how many of them belong to no stored prediction. Imports are history. */
export async function countUnjoined(database: Database, model: string, span: Span): Promise<LabelArrivals> {
  const sent = sql`import_id = '' AND ${withinSeconds(sql`received_at`, span)}`;
  const [[labels] = [0]] = await database.sharedTuples<[number]>(
    [model],
    (models) =>
      sql`SELECT model, uniqExact(id) FROM labels WHERE model IN ${models} AND ${sent} GROUP BY model`,
  );
  if (labels === 0) return { labels, unjoined: 0, example: "" };
  const arrived = sql`labels WHERE model = ${model} AND ${sent}`;
  const among = async (predictions: Sql): Promise<LabelArrivals> => {
    const [[unjoined, example] = [0, ""]] = await database.tuples<[number, string]>(sql`
      SELECT uniqExact(id), min(id) FROM ${arrived}
        AND NOT ${isLabelOf(sql`predictions WHERE model = ${model} AND ${predictions} AND ${isLabelledIn(arrived)}`)}`);
    return { labels, unjoined, example };
  };
  const recent = await among(sql`ts >= ${recentFrom(span.end)}`);
  if (recent.unjoined === 0) return recent;
  const counts = entry(longCounts, database, () => new Map());
  const known = counts.get(model);
  if (known && Math.abs(span.end - known.at) < OLDER_EVERY) return known.arrivals;
  const arrivals = await among(sql`1`);
  if (await hasManyOlder(database, model, span.end)) counts.set(model, { at: span.end, arrivals });
  return arrivals;
}
