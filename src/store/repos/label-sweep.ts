import { MINUTE, SECOND } from "../../common/time.js";
import type { Database } from "../db/database.js";
import { sql } from "../db/sql.js";
import { isLabelledIn } from "./label-join.js";

/** A label is dated when its insert begins and seen when it ends, so this much of the past is looked at again. */
const OVERLAP = (15 * MINUTE) / SECOND;

/**
 * Moves the stamps of the seconds whose predictions have new labels, and says whether the model has ever
 * had one. A label that is ahead of its prediction finds nothing here, and need not: the prediction's own
 * arrival moves the stamp. Safe to repeat, and to run in two processes at once.
 */
export async function sweepLabels(database: Database, model: string): Promise<boolean> {
  const [last] = await database.rows<{ since: number; seen: string[] }>(
    sql`SELECT since, seen FROM label_sweeps FINAL WHERE model = ${model}`,
  );
  const recent = sql`model = ${model} AND received_at >= toDateTime(${last?.since ?? 0}, 'UTC')`;
  const found = await database.rows<{ time: number; checksum: string; clock: number }>(sql`
    SELECT toUnixTimestamp(received_at) AS time, toUnixTimestamp(now()) AS clock,
      hex(cityHash64(time, sum(cityHash64(id, label, labelled_at)))) AS checksum
    FROM labels WHERE ${recent} GROUP BY time`);
  const seen = new Set(last?.seen);
  const fresh = found.filter(({ checksum }) => !seen.has(checksum));
  const [first] = fresh;
  if (!first) return last !== undefined;

  await database.run(sql`
    INSERT INTO label_arrivals (model, version, second, writes)
    SELECT model, version, toDateTime(ts, 'UTC') AS at, count() FROM predictions
    WHERE model = ${model} AND ${isLabelledIn(sql`labels WHERE ${recent} AND toUnixTimestamp(received_at) IN
        CAST(${JSON.stringify(fresh.map(({ time }) => time))}, 'Array(UInt32)')`)}
    GROUP BY model, version, at`);
  // Last, so that a crash has labels swept twice rather than never.
  const since = Math.max(last?.since ?? 0, first.clock - OVERLAP);
  const kept = found.filter(({ time }) => time >= since).map(({ checksum }) => checksum);
  await database.insert("label_sweeps", [JSON.stringify({ model, since, seen: kept })]);
  return true;
}
