import { sum } from "../../common/collections.js";
import { grade, type Severity } from "../../common/finding.js";
import { formatChange } from "../../common/text.js";
import { DAY } from "../../common/time.js";
import type { ModelConfig } from "../../config/model.js";
import { fitTrend } from "../../stats/trend.js";
import type { Moments, Outcomes } from "../../summary/outcomes.js";
import type { Task } from "../../summary/task.js";
import { MIN_ROWS } from "./assess.js";
import { describeWorsening, type MetricChange } from "./compare.js";
import type { OutcomeEvidence } from "./evidence.js";
import { labelledPairs } from "./scorecard.js";

const MIN_DAYS = 4;
/** Days that differ by more than sampling explains must also lie near the line, as a bad weekend does not. */
const SCATTER_SIGNIFICANCE = 0.005;

export interface Decline extends Pick<MetricChange, "worse" | "limits"> {
  status: "ok" | Severity;
  /** What the trend shows, whatever is made of it. */
  course: string;
  reason: string;
  p: number;
  days: number;
}

/** Each row's loss: 1 for a wrong answer or a list without a hit, or a regression's absolute error. */
function lossOf(task: Task, outcomes: Outcomes): Moments {
  if (task.kind === "regression") return outcomes.absoluteError;
  const pairs = labelledPairs(outcomes);
  const { rows, sum: right } = outcomes.means?.get(task.kind === "ranking" ? "hit_rate" : "accuracy") ?? {
    rows: sum(pairs.map((pair) => pair.rows)),
    sum: sum(pairs.map((pair) => (pair.predicted === pair.actual ? pair.rows : 0))),
  };
  return { rows, sum: rows - right, squares: rows - right };
}

/** The trend of daily accuracy, or of MAE; undefined with too few days. `latest` are the newest labelled rows. */
export function declineIn(
  evidence: OutcomeEvidence,
  latest: Outcomes,
  settings: ModelConfig,
): Decline | undefined {
  const { task } = evidence.baseline.plan;
  const days = evidence.days
    .map(({ span, outcomes }) => ({ at: span.start / DAY, ...lossOf(task, outcomes) }))
    .filter(({ rows }) => rows >= MIN_ROWS);
  const [first, last] = [days[0], days.at(-1)];
  if (!first || !last || days.length < MIN_DAYS) return undefined;
  const mean = (part: "sum" | "squares"): number =>
    sum(days.map((day) => day[part])) / sum(days.map((day) => day.rows));
  const variance = Math.max(mean("squares") - mean("sum") ** 2, 1e-12 * (mean("squares") || 1));
  const trend = fitTrend(
    days.map((day) => ({ at: day.at, value: day.sum / day.rows, variance: variance / day.rows })),
  );

  // A day's reading stands at its middle; the line runs from the first day's start to the last one's end.
  const [start = 0, to = 0] = [first.at - 0.5, last.at + 0.5].map((at) => Math.max(0, trend.valueAt(at)));
  // A steep line can start below every day, and any rise from near zero would look enormous.
  const from =
    task.kind === "regression" ? Math.max(start, Math.min(...days.map((day) => day.sum / day.rows))) : start;
  const regression = task.kind === "regression";
  const limits = regression ? settings.performance.error_rise : settings.performance.decline.drop;
  const worseAt = (loss: number): number => (regression && loss !== from ? loss / from - 1 : loss - from);
  const newest = lossOf(task, latest);
  const recovered =
    worseAt(newest.sum / newest.rows + 2 * Math.sqrt(variance / newest.rows)) < limits.warning;
  const sure = trend.p < settings.drift.significance / 2 && trend.scatterP < SCATTER_SIGNIFICANCE;
  const worse = worseAt(to);
  const status = sure && !recovered ? grade(worse, limits) : "ok";

  const [metric, before, now] = regression
    ? (["mae", from, to] as const)
    : ([task.kind === "ranking" ? "hit_rate" : "accuracy", 1 - from, 1 - to] as const);
  const course = `over ${last.at - first.at + 1} days: ${formatChange(before, now)}`;
  const steady = `${metric} shows no lasting decline ${course}`;
  const reason =
    status === "ok"
      ? steady
      : `${metric} has worsened ${course}, ${describeWorsening({ relative: regression, worse, limits }, status)}`;
  return { status, reason, course: steady, worse, limits, p: trend.p, days: days.length };
}
