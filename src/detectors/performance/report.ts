import { type Breakdown, PART_METRICS, type PartMetrics } from "../../common/breakdown.js";
import { sum } from "../../common/collections.js";
import type { Outcomes, PartKind } from "../../summary/outcomes.js";
import type { Task } from "../../summary/task.js";
import { isClassifier, type RegressionTask } from "../../summary/task.js";
import { errorMetrics, quantileCoverage } from "./error-scores.js";
import { estimateOf, labelledPairs, type ReportedMetric, type Scorecard } from "./scorecard.js";
import { calibrationBins } from "./scores.js";

/** Intervals are 95% ones. */
export const REPORTED_TAIL = 0.025;
const MAX_MATRIX_CLASSES = 50;
const [MAX_HORIZONS, WORST_SERIES] = [100, 10];

export interface ReportedMetrics {
  metrics: Record<string, number | null>;
  intervals: Record<string, [low: number, high: number] | null>;
}

export function measured(card: Scorecard, names: readonly ReportedMetric[]): ReportedMetrics {
  const result: ReportedMetrics = { metrics: {}, intervals: {} };
  for (const name of names) {
    const estimate = estimateOf(card, name);
    const interval = estimate?.interval(REPORTED_TAIL);
    result.metrics[name] = estimate?.value ?? null;
    result.intervals[name] = interval?.every(Number.isFinite) ? interval : null;
  }
  return result;
}

export function coverageOf({ labelled, unlabelled }: Outcomes): number | null {
  return labelled + unlabelled === 0 ? null : labelled / (labelled + unlabelled);
}

function confusionOf(task: Task, outcomes: Outcomes): Breakdown["confusion"] {
  const seen = labelledPairs(outcomes).flatMap(({ predicted, actual }) => [predicted, actual]);
  const always = task.kind === "binary" ? [task.negative, task.positive] : [];
  const classes = [...new Set([...always, ...seen])].sort((a, b) =>
    a.localeCompare(b, "en", { numeric: true }),
  );
  if (classes.length > MAX_MATRIX_CLASSES) return null;
  // Weighted counts have been shrunk to their effective number, and are shown as they were logged.
  const counted = sum(labelledPairs(outcomes).map(({ rows }) => rows));
  const factor = counted > 0 ? (outcomes.labelledWeight ?? counted) / counted : 1;
  const count = (actual: string, predicted: string): number =>
    Number((factor * (outcomes.confusion.get(predicted)?.get(actual) ?? 0)).toPrecision(12));
  return { classes, matrix: classes.map((actual) => classes.map((predicted) => count(actual, predicted))) };
}

function errorBreakdown(task: RegressionTask, outcomes: Outcomes): Breakdown {
  const partsOf = (kind: PartKind): PartMetrics[] =>
    [...(outcomes.parts?.get(kind) ?? [])].map(([name, sums]) => {
      const metrics = errorMetrics(sums);
      const shown = PART_METRICS.map((metric) => [metric, metrics.get(metric)?.value ?? null]);
      return { name, rows: Math.round(sums.labels.rows), ...Object.fromEntries(shown) };
    });
  const byName = (a: PartMetrics, b: PartMetrics): number =>
    a.name.localeCompare(b.name, "en", { numeric: true });
  // A series without a scale cannot be set against the others, so it comes after them.
  const byError = (a: PartMetrics, b: PartMetrics): number =>
    (b.mase ?? 0) - (a.mase ?? 0) || (b.mae ?? 0) - (a.mae ?? 0);
  const quantiles = [...quantileCoverage(task, outcomes)].map(([level, { rows, sum }]) => ({
    level,
    coverage: sum / rows,
  }));
  return {
    ...(task.outputs && { outputs: partsOf("output").sort(byName) }),
    ...(task.forecast && {
      horizons: partsOf("horizon").sort(byName).slice(0, MAX_HORIZONS),
      worst_series: partsOf("series").sort(byError).slice(0, WORST_SERIES),
    }),
    ...(task.quantiles && { quantiles: quantiles.sort((a, b) => a.level - b.level) }),
  };
}

/** Each class's own figures, the worst recall first. */
function classesOf({ classes }: Scorecard): NonNullable<Breakdown["classes"]> {
  return [...classes]
    .map(([name, { tp, fp, fn }]) => ({
      name,
      rows: Math.round(tp + fn),
      precision: tp + fp > 0 ? tp / (tp + fp) : null,
      recall: tp + fn > 0 ? tp / (tp + fn) : null,
    }))
    .sort((a, b) => (a.recall ?? 1) - (b.recall ?? 1) || b.rows - a.rows)
    .slice(0, MAX_MATRIX_CLASSES);
}

export function breakdownOf(task: Task, outcomes: Outcomes, card: Scorecard): Breakdown {
  if (task.kind === "regression") return errorBreakdown(task, outcomes);
  if (task.kind === "ranking") return { k: task.k };
  if (!isClassifier(task)) return task.kind === "none" ? {} : { classes: classesOf(card) };
  return {
    ...(task.kind === "binary" ? { positive_class: task.positive } : { classes: classesOf(card) }),
    confusion: confusionOf(task, outcomes),
    calibration: calibrationBins(outcomes),
  };
}
