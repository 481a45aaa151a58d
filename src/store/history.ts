import { SECOND, type Span } from "../common/time.js";
import { historyTimes, type PastWindow, pickHistory } from "../detectors/history.js";
import type { Database } from "./database.js";
import { seconds, sql } from "./sql.js";

export async function saveHistory(database: Database, model: string, past: PastWindow): Promise<void> {
  const place = { model, seconds: (past.end - past.start) / SECOND, window_end: past.end / SECOND };
  await database.insert("history", [JSON.stringify({ ...place, body: JSON.stringify(past) })]);
}

/** The earlier windows, of the same length, that detectors are shown. */
export async function loadHistory(database: Database, model: string, window: Span): Promise<PastWindow[]> {
  const length = window.end - window.start;
  const same = sql`model = ${model} AND seconds = ${length / SECOND}`;
  const times = historyTimes(window).map((time) => time / SECOND);
  // Only the latest end at or before each wanted time leaves the store.
  const ends = await database.tuples<[number]>(sql`
    SELECT max(toUnixTimestamp(window_end)) * 1000 AS latest FROM history
    WHERE ${same} AND window_end <= ${seconds(window.start)}
    GROUP BY roundDown(-toInt64(window_end), CAST(${times.map((time) => -time).reverse()}, 'Array(Int64)'))
    ORDER BY latest`);
  const picked = pickHistory(window, ends.flat()).map(seconds);
  if (picked.length === 0) return [];
  const rows = await database.tuples<[string]>(
    sql`SELECT any(body) FROM history WHERE ${same} AND window_end IN ${picked} GROUP BY window_end ORDER BY window_end`,
  );
  return rows.map(([body]) => JSON.parse(body) as PastWindow);
}
