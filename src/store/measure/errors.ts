import { entry } from "../../common/collections.js";
import { type ErrorSums, emptyErrorSums, type PartKind } from "../../summary/outcomes.js";
import type { RegressionTask } from "../../summary/task.js";
import { floats, join, type Sql, sql } from "../db/sql.js";
import { outputOf } from "../sources/lists.js";
import type { RowSource } from "../sources/source.js";
import type { Scan } from "./measure.js";
import {
  add,
  addMean,
  type Keys,
  outcomesAt,
  type Sums,
  sumsOf,
  type Weighed,
  weightedKeys,
} from "./sums.js";

/** Of each kind, in a slice. Those with the most error are kept. */
const PARTS_KEPT = 1_000;

type Row = [...Keys, kind: PartKind | "", name: string, weighed: Weighed, labelled: number, ...sums: Sums[]];

const finiteOrNull = (number: Sql): Sql => sql`if(isFinite(${number}), ${number}, NULL)`;

/** A regression's rows, with `predicted` and `actual`; with several outputs, a row for each `output`, from 1. */
export function predictedRows(
  { answers, from, where }: RowSource,
  { outputs }: RegressionTask,
  keep: Sql,
): Sql {
  const { prediction, label } = answers;
  if (!outputs) {
    return sql`(SELECT * FROM (
      SELECT ${keep}, 1 AS output, ${prediction.number} AS predicted, ${finiteOrNull(label.number)} AS actual
      FROM ${from} WHERE ${where}) WHERE isFinite(predicted))`;
  }
  const each = (text: Sql): Sql[] => outputs.map(({ key }) => outputOf(text, key));
  return sql`(SELECT *, output, predicted, actual FROM (
      SELECT ${keep}, ${prediction.text} AS written_prediction, ${label.text} AS written_label FROM ${from} WHERE ${where})
    ARRAY JOIN ${outputs.map((_, place) => place + 1)} AS output, ${each(sql`written_prediction`)} AS predicted,
      ${each(sql`written_label`)} AS actual
    WHERE predicted IS NOT NULL)`;
}

/** What a forecast's rows carry besides: their series, their horizon in steps, and the series' scale. */
function forecastColumns({ forecast: own, time }: RowSource, { forecast }: RegressionTask): Sql[] {
  if (!forecast || !own) return [];
  const scales = [["", 0] as const, ...forecast.scales].reverse();
  return [
    sql`${own.series} AS own_series`,
    sql`ifNull(toString(coalesce(${own.horizon}, ceil((${own.target} - ${time}) / ${forecast.step}))), '') AS own_horizon`,
    sql`nullIf(transform(own_series, ${scales.map(([name]) => name)}, ${floats(scales.map(([, scale]) => scale))}, 0.), 0) AS own_scale`,
  ];
}

/** A regression's errors: in all, and for each output, horizon and series. */
export async function measureErrors(scan: Scan, task: RegressionTask): Promise<void> {
  const { source } = scan;
  const { outputs, quantiles = [] } = task;
  const forecast = forecastColumns(source, task);
  const { classes, probabilities } = source.answers;
  const bounds = quantiles.map(
    ({ name }) => sql`if(has(${classes}, ${name}), ${probabilities}[indexOf(${classes}, ${name})], NULL)`,
  );
  const keep = join([
    weightedKeys(scan),
    ...forecast,
    ...(bounds.length > 0 ? [sql`${bounds} AS bounds`] : []),
  ]);
  const parts = [
    sql`('', '')`,
    ...(outputs ? [sql`('output', ${outputs.map(({ key }) => String(key))}[output])`] : []),
    ...(forecast.length > 0 ? [sql`('horizon', own_horizon)`, sql`('series', own_series)`] : []),
  ];
  const means = new Map([
    ["bias", sql`(predicted - actual)`],
    ["size", sql`abs(actual)`],
    ...(forecast.length > 0 ? [["mase", sql`(abs(actual - predicted) / own_scale)`] as const] : []),
    ...quantiles.map(
      ({ name }, place) => [`below ${name}`, sql`toFloat64(actual <= bounds[${place + 1}])`] as const,
    ),
  ]);
  const centre = outputs ? sql`${floats(outputs.map((each) => each.centre))}[output]` : task.centre;
  const values = [sql`abs(actual - predicted)`, sql`pow(actual - predicted, 2)`, sql`(actual - ${centre})`];
  const found = await scan.database.tuples<Row>(sql`
    SELECT slice, served_by, part.1 AS kind, part.2 AS name,
      (countIf(output = 1), sumIf(row_weight, output = 1), sumIf(row_weight * row_weight, output = 1)),
      countIf(output = 1 AND actual IS NOT NULL), ${join([...values, ...means.values()].map(sumsOf))}
    FROM ${predictedRows(source, task, keep)} AS answered ARRAY JOIN ${parts} AS part
    WHERE kind = '' OR (name != '' AND actual IS NOT NULL) GROUP BY slice, served_by, kind, name
    ORDER BY kind, sum(abs(actual - predicted)) DESC, name LIMIT ${PARTS_KEPT} BY slice, served_by, kind`);
  for (const [slice, version, kind, name, weighed, labelled, ...sums] of found) {
    const outcomes = outcomesAt(
      scan,
      [slice, version],
      kind === "" ? weighed : [0, 0, 0],
      kind === "" ? labelled : 0,
    );
    let into: ErrorSums = outcomes;
    if (kind !== "") {
      outcomes.parts ??= new Map();
      into = entry(
        entry(outcomes.parts, kind, () => new Map()),
        name,
        emptyErrorSums,
      );
    }
    for (const moments of [into.absoluteError, into.squaredError, into.labels])
      add(moments, sums.shift() as Sums);
    for (const mean of means.keys()) addMean(into, mean, sums.shift());
  }
}
