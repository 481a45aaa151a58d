import { entry, sum } from "../../common/collections.js";
import type { Metric } from "../../config/performance.js";
import { type Estimate, meanShare, positiveMean, proportion, transformed } from "../../stats/estimate.js";
import { type RankedCell, rocAuc } from "../../stats/roc.js";
import { type Moments, type Outcomes, UNLABELLED } from "../../summary/outcomes.js";
import type { Task } from "../../summary/plan.js";
import { areProbabilities, scoresIn } from "./scores.js";

/** A metric for one class, or for the whole model under the name ''. */
export interface ClassMetric extends Estimate {
  /** The rows that it rests on. */
  rows: number;
}

/** One class against the rest. Counts need not be whole. */
export interface ClassCounts {
  tp: number;
  fp: number;
  fn: number;
}

/** The metrics that are defined for some rows. Each is the mean of its parts. */
export interface Scorecard {
  rows: number;
  metrics: Map<Metric, Map<string, ClassMetric>>;
  classes: Map<string, ClassCounts>;
}

/** How a scorecard is made: from labels, or by estimation. */
export type Scorer = (outcomes: Outcomes) => Scorecard;

export const CLASS_METRICS: Metric[] = ["accuracy", "precision", "recall", "f1", "roc_auc"];

export function metricsOf({ kind }: Task): Metric[] {
  return kind === "regression" ? ["mae", "rmse", "r2"] : [...CLASS_METRICS, "log_loss"];
}

export function estimateOf({ metrics }: Scorecard, metric: Metric): Estimate | undefined {
  const parts = [...(metrics.get(metric)?.values() ?? [])];
  return parts.length === 0 ? undefined : meanShare(parts);
}

function whole(estimate: Estimate, rows: number): Map<string, ClassMetric> {
  return new Map(rows > 0 && Number.isFinite(estimate.value) ? [["", { ...estimate, rows }]] : []);
}

function mean({ rows, sum, squares }: Moments): Estimate {
  return positiveMean(rows, sum, squares);
}

/** In a macro average scikit-learn counts an undefined share as 0. */
const UNDEFINED_SHARE: ClassMetric = { value: 0, rows: 0, interval: () => [0, 1] };

/** Precision, recall and F1: of the positive class, or of each class that occurs. */
export function classShares(
  task: Task,
  classes: Map<string, ClassCounts>,
): [Metric, Map<string, ClassMetric>][] {
  const judged = [...classes].filter(([name]) => task.kind !== "binary" || name === task.positive);
  const shares = (misses: (counts: ClassCounts) => number, change = (share: number): number => share) =>
    new Map(
      judged.flatMap(([name, counts]): [string, ClassMetric][] => {
        const rows = counts.tp + misses(counts);
        if (rows > 0) return [[name, { ...transformed(proportion(counts.tp, rows), change), rows }]];
        return task.kind === "binary" ? [] : [[name, UNDEFINED_SHARE]];
      }),
    );
  // F1 rises with the share of hits among hits and mistakes, whose interval is known.
  const f1 = shares(
    ({ fp, fn }) => fp + fn,
    (share) => (2 * share) / (1 + share),
  );
  return [
    ["precision", shares(({ fp }) => fp)],
    ["recall", shares(({ fn }) => fn)],
    ["f1", f1],
  ];
}

/** `ranked` has each scored class's cells. */
export function classScorecard(
  task: Task,
  counts: { rows: number; right: number; classes: Map<string, ClassCounts> },
  ranked: Map<string, RankedCell[]>,
): Scorecard {
  const { rows, right, classes } = counts;
  const areas = [...ranked].flatMap(([name, cells]): [string, ClassMetric][] => {
    const area = rocAuc(cells);
    return area ? [[name, { ...area, rows: sum(cells.map(({ positives }) => positives)) }]] : [];
  });
  const metrics: Scorecard["metrics"] = new Map([
    ["accuracy", whole(proportion(right, rows), rows)],
    ...classShares(task, classes),
    ["roc_auc", new Map(areas)],
  ]);
  return { rows, metrics, classes };
}

export function labelledPairs({
  confusion,
}: Outcomes): { predicted: string; actual: string; rows: number }[] {
  return [...confusion].flatMap(([predicted, labels]) =>
    [...labels].flatMap(([actual, rows]) => (actual === UNLABELLED ? [] : [{ predicted, actual, rows }])),
  );
}

function countClasses(outcomes: Outcomes): Map<string, ClassCounts> {
  const classes = new Map<string, ClassCounts>();
  const of = (name: string): ClassCounts => entry(classes, name, () => ({ tp: 0, fp: 0, fn: 0 }));
  for (const { predicted, actual, rows } of labelledPairs(outcomes)) {
    if (predicted === actual) of(actual).tp += rows;
    else {
      of(predicted).fp += rows;
      of(actual).fn += rows;
    }
  }
  return classes;
}

function rankByLabel({ scores }: Outcomes): Map<string, RankedCell[]> {
  return new Map(
    [...scores].map(([name, sides]) => [
      name,
      scoresIn(sides, ["tp", "fn"], ["fp", "tn"]).map(({ first, second }) => ({
        positives: first.rows,
        negatives: second.rows,
        lead:
          first.rows > 0 && second.rows > 0 ? first.offsets / first.rows - second.offsets / second.rows : 0,
      })),
    ]),
  );
}

function errorScorecard({ labelled, absoluteError, squaredError, labels }: Outcomes): Scorecard {
  const variance = labels.squares / labelled - (labels.sum / labelled) ** 2;
  // Equal labels leave a trace of rounding rather than 0.
  const varies = variance > (1e-12 * labels.squares) / labelled;
  const explained = transformed(mean(squaredError), (error) => 1 - error / variance);
  const metrics: Scorecard["metrics"] = new Map([
    ["mae", whole(mean(absoluteError), labelled)],
    ["rmse", whole(transformed(mean(squaredError), Math.sqrt), labelled)],
    ["r2", whole(explained, varies ? labelled : 0)],
  ]);
  return { rows: labelled, metrics, classes: new Map() };
}

/** The textbook metrics of the rows that have labels. */
export function scoreByLabels(task: Task, outcomes: Outcomes): Scorecard {
  if (task.kind === "regression") return errorScorecard(outcomes);
  const classes = countClasses(outcomes);
  const right = sum([...classes.values()].map(({ tp }) => tp));
  const card = classScorecard(task, { rows: outcomes.labelled, right, classes }, rankByLabel(outcomes));
  const loss = areProbabilities(outcomes) ? outcomes.logLoss.rows : 0;
  card.metrics.set("log_loss", whole(mean(outcomes.logLoss), loss));
  return card;
}
