import type { Span } from "../../common/time.js";
import type { TrafficLog } from "../../summary/traffic-log.js";
import type { Database } from "../db/database.js";
import { moment, type Sql, sql, within } from "../db/sql.js";
import { type MomentsTuple, momentsOf, toMoments } from "../measure/moments.js";

/** Resolves once the values are on disk. Safe to repeat. */
export function savePostedMetrics(
  database: Database,
  model: string,
  ts: number,
  values: [name: string, value: number][],
): Promise<void> {
  return database.insert(
    "posted_metrics",
    values.map(([name, value]) => JSON.stringify({ model, name, ts, value })),
  );
}

/** The values of the named metrics that did not come with a window's predictions. */
export async function metricsBeside(
  database: Database,
  model: string,
  names: string[],
  window: Span,
): Promise<Pick<TrafficLog, "posted" | "labelled">> {
  if (names.length === 0) return { posted: new Map(), labelled: new Map() };
  const posted = await database.tuples<[string, number, number]>(sql`
    SELECT name, argMax(value, ts), toUnixTimestamp64Milli(max(ts)) FROM posted_metrics FINAL
    WHERE model = ${model} AND name IN ${names} AND ts < ${moment(window.end)} GROUP BY name`);
  const labelled = await database.tuples<[string, MomentsTuple]>(sql`
    SELECT name, ${momentsOf(sql`value`)}
    FROM (SELECT metrics FROM labels FINAL WHERE model = ${model} AND ${within(sql`labelled_at`, window)})
    ARRAY JOIN mapKeys(metrics) AS name, mapValues(metrics) AS value
    WHERE name IN ${names} GROUP BY name`);
  return {
    posted: new Map(posted.map(([name, value, at]) => [name, { value, at }])),
    labelled: new Map(labelled.map(([name, moments]) => [name, toMoments(moments)])),
  };
}

interface Statistics {
  count: number;
  mean: number | null;
  deviation: number | null;
  min: number | null;
  max: number | null;
}

/** A metric's values from every source: over all of `span`, and in each step of it that has any. */
export async function metricHistory(
  database: Database,
  { model, name }: { model: string; name: string },
  span: Span,
  step: number,
): Promise<{ overall: Statistics; steps: (Statistics & { start: number })[] }> {
  const carried = (table: Sql, time: Sql): Sql => sql`
    SELECT ${time} AS at, metrics[${name}] AS value FROM ${table} FINAL
    WHERE model = ${model} AND ${within(time, span)} AND mapContains(metrics, ${name})`;
  const rows = await database.rows<Statistics & { start: number; whole: number }>(sql`
    SELECT intDiv(toUnixTimestamp64Milli(at), ${step}) * ${step} AS start, grouping(start) AS whole,
      count() AS count, avgOrNull(value) AS mean, stddevPopStableOrNull(value) AS deviation,
      minOrNull(value) AS min, maxOrNull(value) AS max
    FROM (
      ${carried(sql`predictions`, sql`ts`)} AND NOT shadow
      UNION ALL ${carried(sql`labels`, sql`labelled_at`)}
      UNION ALL SELECT ts AS at, value FROM posted_metrics FINAL
        WHERE model = ${model} AND name = ${name} AND ${within(sql`ts`, span)})
    GROUP BY ROLLUP(start) ORDER BY whole DESC, start`);
  const [all, ...steps] = rows.map(({ whole: _, ...row }) => row);
  const { count = 0, mean = null, deviation = null, min = null, max = null } = all ?? {};
  return { overall: { count, mean, deviation, min, max }, steps };
}
