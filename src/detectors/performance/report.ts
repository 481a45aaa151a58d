import type { Metric } from "../../config/performance.js";
import { probabilityAt } from "../../stats/score-scale.js";
import type { Outcomes } from "../../summary/outcomes.js";
import type { Task } from "../../summary/plan.js";
import { estimateOf, labelledPairs, type Scorecard } from "./scorecard.js";
import { areProbabilities, scoresIn } from "./scores.js";

/** Intervals are 95% ones. */
export const REPORTED_TAIL = 0.025;
const MAX_MATRIX_CLASSES = 50;
const CALIBRATION_BINS = 10;

export interface ReportedMetrics {
  metrics: Record<string, number | null>;
  intervals: Record<string, [low: number, high: number] | null>;
}

export function measured(card: Scorecard, names: readonly Metric[]): ReportedMetrics {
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

export interface Breakdown {
  positive_class?: string;
  /** A row of the matrix for each label, and a column for each prediction. */
  confusion?: { classes: string[]; matrix: number[][] } | null;
  calibration?:
    | { from: number; to: number; rows: number; mean_score: number; positive_rate: number }[]
    | null;
}

function confusionOf(task: Task, outcomes: Outcomes): Breakdown["confusion"] {
  const seen = labelledPairs(outcomes).flatMap(({ predicted, actual }) => [predicted, actual]);
  const always = task.kind === "binary" ? [task.negative, task.positive] : [];
  const classes = [...new Set([...always, ...seen])].sort((a, b) =>
    a.localeCompare(b, "en", { numeric: true }),
  );
  if (classes.length > MAX_MATRIX_CLASSES) return null;
  const count = (actual: string, predicted: string): number =>
    outcomes.confusion.get(predicted)?.get(actual) ?? 0;
  return { classes, matrix: classes.map((actual) => classes.map((predicted) => count(actual, predicted))) };
}

/** The reliability curve in tenths, closed on the right. With several classes, each row counts once for each. */
function calibrationOf(outcomes: Outcomes): Breakdown["calibration"] {
  if (outcomes.scores.size === 0 || !areProbabilities(outcomes)) return null;
  const bins = Array.from({ length: CALIBRATION_BINS }, () => ({ rows: 0, scores: 0, hits: 0 }));
  for (const sides of outcomes.scores.values()) {
    for (const { cell, first, second } of scoresIn(sides, ["tp", "fn"], ["fp", "tn"])) {
      const rows = first.rows + second.rows;
      const score = probabilityAt(cell + (first.offsets + second.offsets) / rows) ?? 0;
      const bin = bins[Math.max(0, Math.ceil(score * CALIBRATION_BINS - 1e-6) - 1)];
      if (!bin) continue;
      bin.rows += rows;
      bin.scores += score * rows;
      bin.hits += first.rows;
    }
  }
  return bins.flatMap(({ rows, scores, hits }, index) => {
    const edges = { from: index / CALIBRATION_BINS, to: (index + 1) / CALIBRATION_BINS };
    return rows === 0 ? [] : [{ ...edges, rows, mean_score: scores / rows, positive_rate: hits / rows }];
  });
}

export function breakdownOf(task: Task, outcomes: Outcomes): Breakdown {
  if (task.kind === "regression") return {};
  return {
    ...(task.kind === "binary" && { positive_class: task.positive }),
    confusion: confusionOf(task, outcomes),
    calibration: calibrationOf(outcomes),
  };
}
