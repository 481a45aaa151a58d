import { DAY } from "../../common/time.js";
import type { RegressionTask } from "../../summary/task.js";
import type { Database } from "../db/database.js";
import { sql } from "../db/sql.js";
import type { RowSource } from "../sources/source.js";

const MAX_SERIES = 10_000;

/** A forecaster's step, and each series' scale from its own actuals. Undefined where no row has a target time. */
export async function profileForecast(
  database: Database,
  { forecast, answers, from, where }: RowSource,
  season: number,
): Promise<RegressionTask["forecast"]> {
  if (!forecast) return undefined;
  const found = await database.tuples<[series: string, step: number, scale: number | null]>(sql`
    SELECT own_series, arrayReduce('quantileExact(0.5)', arrayPopFront(arrayDifference(times))),
      arrayAvg(arrayFilter(miss -> isFinite(miss), arrayMap((now, before) -> abs(now - before),
        arraySlice(actuals, ${season + 1}), arrayResize(actuals, greatest(0, length(actuals) - ${season})))))
    FROM (
      SELECT own_series, arraySort(groupArray(target)) AS times,
        arraySort((_, at) -> at, groupArray(actual), groupArray(target)) AS actuals
      FROM (
        SELECT ${forecast.series} AS own_series, assumeNotNull(${forecast.target}) AS target,
          ifNull(max(${answers.label.number}), nan) AS actual
        FROM ${from} WHERE ${where} AND ${forecast.target} IS NOT NULL GROUP BY own_series, target)
      GROUP BY own_series)
    ORDER BY length(times) DESC, own_series LIMIT ${MAX_SERIES}`);
  if (found.length === 0) return undefined;
  return {
    step: found[0]?.[1] || DAY,
    scales: found.flatMap(([series, , scale]): [string, number][] => (scale ? [[series, scale]] : [])),
  };
}
