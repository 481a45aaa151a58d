import { entry } from "../../common/collections.js";
import type { Span } from "../../common/time.js";
import type { Moments } from "../../stats/moments.js";
import type { Measure, MeasuredStratum } from "../../summary/ab-test.js";
import type { Task } from "../../summary/task.js";
import type { TrialCounts } from "../../summary/trial.js";
import type { Database } from "../db/database.js";
import { during, join, type Sql, sql } from "../db/sql.js";
import { predictedRows } from "../measure/errors.js";
import { type MomentsTuple, momentsOf, toMoments } from "../measure/moments.js";
import { classifiedRows } from "../sources/answers.js";
import { eventSource } from "../sources/event-source.js";
import { rankedLists, taggedRows } from "../sources/list-answers.js";
import { withStoredLabels } from "./label-join.js";
import { labelledEvents } from "./labels.js";

export interface TrialQuery {
  model: string;
  candidate: string;
  champion: string;
  /** When each step began; rows count from the first until `end`. */
  starts: readonly number[];
  end: number;
  /** The length of a stratum. A step's start cuts one short. */
  slice: number;
  exclude: readonly Span[];
  task: Task | undefined;
  metrics: readonly string[];
}

type TrialRows = Omit<TrialQuery, "metrics">;

type Row = [step: number, slice: number, side: 0 | 1, ...values: MomentsTuple[]];

const NONE: Moments = { count: 0, sum: 0, squares: 0, min: 0, max: 0 };

function chosenRows({ candidate, champion, starts, end, exclude }: TrialRows): Sql {
  const times = [
    during({ start: starts[0] ?? end, end }),
    ...exclude.map((each) => sql`NOT ${during(each)}`),
  ];
  return sql`version IN (${candidate}, ${champion}) AND NOT shadow AND ${join(times, " AND ")}`;
}

/** `from` has the columns `ts` and `version`. */
function tally(database: Database, query: TrialRows, from: Sql, values: Sql[]): Promise<Row[]> {
  const time = sql`toUnixTimestamp64Milli(ts)`;
  return database.tuples<Row>(sql`
    SELECT arrayCount(began -> began <= ${time}, ${query.starts}) - 1 AS step, intDiv(${time}, ${query.slice}) AS slice,
      toUInt8(version = ${query.champion}) AS side, ${join(values.map(momentsOf))}
    FROM ${from} GROUP BY step, slice, side`);
}

function strataOf(rows: readonly Row[], index: number): MeasuredStratum[] {
  const strata = new Map<string, [Moments, Moments]>();
  for (const [step, slice, side, ...values] of rows) {
    const found = values[index];
    if (found?.[0]) entry(strata, `${step} ${slice}`, () => [NONE, NONE])[side] = toMoments(found);
  }
  return [...strata.values()];
}

/** As the `performance` detector clips a probability. */
const LEAST_CHANCE = Number.EPSILON;

const FAILED = sql`toFloat64(error != '')`;
const LATENCY = sql`if(error = '' AND latency_ms >= 0, latency_ms, NULL)`;

/** Accuracy, hit rate or absolute error, as the task has it, unless `kind` asks for the task's other measure. */
async function tallyAnswers(
  database: Database,
  query: TrialRows,
  task: Task,
  kind?: Measure["kind"],
): Promise<Row[]> {
  const source = labelledEvents(query.model, sql`${chosenRows(query)} AND error = ''`);
  const keep = sql`ts, version`;
  if (task.kind === "none") return [];
  if (task.kind === "ranking")
    return tally(database, query, rankedLists(source, task, keep), [sql`hit_rate`]);
  if (task.kind === "multilabel") return tally(database, query, taggedRows(source, keep), [sql`exact`]);
  if (task.kind !== "regression") {
    const value =
      kind === "log_loss"
        ? sql`if(actual != '' AND chance_of_actual BETWEEN 0 AND 1,
            -log(least(greatest(chance_of_actual, ${LEAST_CHANCE}), ${1 - LEAST_CHANCE})), NULL)`
        : sql`if(actual = '', NULL, toFloat64(actual = predicted))`;
    return tally(database, query, classifiedRows(source, task, keep), [value]);
  }
  const [from, error] = [predictedRows(source, task, keep), sql`abs(predicted - actual)`];
  return tally(database, query, from, [kind === "mse" ? sql`pow(${error}, 2)` : error]);
}

/** Tallies `values`, then `metrics`. A label's value of a metric is the later word, and wins over its event's. */
function tallyServing(
  database: Database,
  query: TrialRows,
  values: Sql[],
  metrics: readonly string[],
): Promise<Row[]> {
  const { model } = query;
  const from =
    metrics.length > 0
      ? withStoredLabels(model, chosenRows(query), true)
      : sql`predictions FINAL WHERE model = ${model} AND ${chosenRows(query)}`;
  const events = eventSource(model);
  return tally(database, query, from, [
    ...values,
    ...metrics.map(
      (name) =>
        sql`if(mapContains(joined_metrics, ${name}), joined_metrics[${name}], ${events.metric(name)})`,
    ),
  ]);
}

async function tallyMeasure(database: Database, query: TrialRows, measure: Measure): Promise<Row[]> {
  if (measure.kind === "own") return tallyServing(database, query, [], [measure.name]);
  if (measure.kind === "error_rate") return tallyServing(database, query, [FAILED], []);
  if (measure.kind === "latency") return tallyServing(database, query, [LATENCY], []);
  return query.task ? tallyAnswers(database, query, query.task, measure.kind) : [];
}

/** One measure of both versions. A labelled one must suit the query's task. */
export async function measureTrial(
  database: Database,
  query: TrialRows,
  measure: Measure,
): Promise<MeasuredStratum[]> {
  return strataOf(await tallyMeasure(database, query, measure), 0);
}

/** The names in the `metrics` of a model's events and labels. */
export async function loggedMetrics(database: Database, model: string): Promise<string[]> {
  const rows = await database.tuples<[string]>(sql`
    SELECT DISTINCT arrayJoin(mapKeys(metrics)) FROM predictions WHERE model = ${model}
    UNION ALL SELECT DISTINCT arrayJoin(mapKeys(metrics)) FROM labels WHERE model = ${model}`);
  return rows.flat();
}

function answerMetricOf(task: Task | undefined): TrialCounts["answers"]["metric"] {
  if (task?.kind === "ranking") return "hit_rate";
  return task?.kind === "regression" ? "mae" : "accuracy";
}

export async function countTrial(database: Database, query: TrialQuery): Promise<TrialCounts> {
  const { task, starts, metrics } = query;
  const serving = await tallyServing(database, query, [FAILED, sql`log1p(${LATENCY})`], metrics);
  const answers = task ? await tallyAnswers(database, query, task) : [];
  const rows = starts.map(() => 0);
  for (const [step, , side, all] of serving) if (side === 0) rows[step] = (rows[step] ?? 0) + (all?.[0] ?? 0);
  return {
    rows,
    errors: strataOf(serving, 0),
    latency: strataOf(serving, 1),
    answers: { metric: answerMetricOf(task), strata: strataOf(answers, 0) },
    metrics: new Map(metrics.map((name, index) => [name, strataOf(serving, index + 2)])),
  };
}

/** When each version's first event is from, newest version first. */
export async function firstEvents(database: Database, model: string): Promise<Map<string, number>> {
  const rows = await database.tuples<[string, number]>(sql`
    SELECT version, toUnixTimestamp(min(second)) * 1000 AS first FROM arrivals
    WHERE model = ${model} AND version != '' GROUP BY version ORDER BY first DESC, sum(writes)`);
  return new Map(rows);
}

export interface LiveRows {
  version: string;
  rows: number;
  errors: number;
}

/** The rows whose answer somebody saw. */
export function liveRowsByVersion(database: Database, model: string, span: Span): Promise<LiveRows[]> {
  return database.rows<LiveRows>(sql`
    SELECT version, count() AS rows, countIf(error != '') AS errors FROM predictions FINAL
    WHERE model = ${model} AND NOT shadow AND ${during(span)} GROUP BY version`);
}
