import type { Finding, Status } from "../../common/finding.js";
import type { Span } from "../../common/time.js";
import type { Database } from "../db/database.js";
import { type Sql, seconds, sql, withinSeconds } from "../db/sql.js";

/** A span cut into equal buckets of whole seconds. */
export interface Buckets extends Span {
  step: number;
}

/** The windows that ended in one bucket. `first` is the earliest bucket that they reach back into. */
export interface Cell {
  bucket: number;
  first: number;
  status: Status;
  /** The rest of the worst finding, as it is stored: JSON, or empty. */
  details: string;
}

/** As in `overallStatus`: a thin version without data does not hide a verdict on another. */
const WORST_LAST: Status[] = ["no_data", "ok", "warning", "critical"];
const RANK = sql`transform(status, ${WORST_LAST}, [1, 2, 3, 4], 1)`;

/** Bounds the answer when something unique is logged as the version. */
const MAX_SERIES = 40;

function placeIn({ start, step }: Buckets): Sql {
  return sql`intDiv(toInt64(window_end) * 1000 - 1 - ${start}, ${step}) AS bucket,
    greatest(0, intDiv(toInt64(min(window_start)) * 1000 - ${start}, ${step})) AS first`;
}

function endingIn(model: string, { start, end }: Span): Sql {
  return sql`model = ${model} AND window_end > ${seconds(start)} AND window_end <= ${seconds(end)}`;
}

type HeatCell = Cell & { subject: string; detector: "drift" | "quality"; psi: number | null };

/** Each column's worst drift and quality verdicts, over all versions. */
export async function heatCells(database: Database, model: string, buckets: Buckets): Promise<HeatCell[]> {
  const rows = await database.tuples<
    [string, HeatCell["detector"], number, number, Status, number | null, string]
  >(sql`
    SELECT subject, detector, ${placeIn(buckets)}, ${WORST_LAST}[max(${RANK})] AS worst, round(max(metrics['psi']), 3),
      if(worst = 'ok', '', argMaxIf(details, (${RANK}, window_end), status != 'ok'))
    FROM findings FINAL PREWHERE ${endingIn(model, buckets)} AND detector IN ('drift', 'quality')
    GROUP BY subject, detector, bucket`);
  return rows.map(([subject, detector, bucket, first, status, psi, details]) => {
    return { subject, detector, bucket, first, status, psi, details };
  });
}

type SeriesCell = Cell & Required<Pick<Finding, "detector" | "subject" | "version" | "metrics">>;

/** The named detectors' findings; or those of all the others, in the series that have a usual range. */
export type SeriesChoice = { detectors: string[]; subject?: string } | { except: string[] };

function conditionsOf(choice: SeriesChoice): { ofRows: Sql; ofSeries: Sql } {
  if ("except" in choice)
    return { ofRows: sql`detector NOT IN ${choice.except}`, ofSeries: sql`JSONHas(details, 'usual')` };
  const ofSubject = choice.subject === undefined ? sql`1` : sql`subject = ${choice.subject}`;
  return { ofRows: sql`detector IN ${choice.detectors} AND ${ofSubject}`, ofSeries: sql`1` };
}

/** The worst finding in each bucket, and of equals the latest. Only the most recent series are given. */
export function seriesCells(
  database: Database,
  model: string,
  buckets: Buckets,
  choice: SeriesChoice,
): Promise<SeriesCell[]> {
  const { ofRows, ofSeries } = conditionsOf(choice);
  const chosen = sql`${endingIn(model, buckets)} AND ${ofRows}`;
  return database.rows<SeriesCell>(sql`
    SELECT detector, subject, version, bucket, first, worst.1 AS status, worst.2 AS metrics,
      worst.3 AS details FROM (
      SELECT detector, subject, version, ${placeIn(buckets)},
        argMax((toString(status), metrics, details), (${RANK}, window_end)) AS worst
      FROM findings FINAL PREWHERE ${chosen} WHERE (detector, subject, version) IN (
        SELECT detector, subject, version FROM findings WHERE ${chosen} AND ${ofSeries}
        GROUP BY detector, subject, version ORDER BY max(window_end) DESC, count() DESC LIMIT ${MAX_SERIES})
      GROUP BY detector, subject, version, bucket)
    ORDER BY detector, subject, version`);
}

/** The earliest evaluated window that holds a time; else the last before it, or the first after. */
export async function windowAt(database: Database, model: string, time: number): Promise<Span | undefined> {
  const nearest = (condition: Sql, order: Sql): Promise<Span[]> =>
    database.rows<Span>(sql`
      SELECT toInt64(window_start) * 1000 AS start, toInt64(window_end) * 1000 AS end FROM findings
      WHERE model = ${model} AND window_end ${condition} ${seconds(time)} ORDER BY window_end ${order} LIMIT 1`);
  const [[before], [after]] = [await nearest(sql`<=`, sql`DESC`), await nearest(sql`>`, sql`ASC`)];
  const holdsIt = after !== undefined && after.start < time && before?.end !== time;
  return holdsIt ? after : (before ?? after);
}

/** By model: the predictions written to each bucket, repeats included. */
export async function arrivalsByBucket(
  database: Database,
  models: string[],
  { start, end, step }: Buckets,
): Promise<Map<string, number[]>> {
  return new Map(
    await database.tuples<[string, number[]]>(sql`
      SELECT model, groupArrayInsertAt(0, ${(end - start) / step})(total, bucket) FROM (
        SELECT model, toUInt32(intDiv(toInt64(second) * 1000 - ${start}, ${step})) AS bucket, sum(writes) AS total
        FROM arrivals WHERE model IN ${models} AND ${withinSeconds(sql`second`, { start, end })}
        GROUP BY model, bucket)
      GROUP BY model`),
  );
}
