import { entry, sum } from "../../common/collections.js";
import type { Metric } from "../../config/performance.js";
import { type Estimate, meanShare, proportion, signedMean, transformed } from "../../stats/estimate.js";
import { averagePrecision, type RankedCell, rocAuc } from "../../stats/roc.js";
import { type ClassCounts, type Outcomes, UNLABELLED } from "../../summary/outcomes.js";
import type { ClassifierTask, RankingTask, Task } from "../../summary/task.js";
import { errorMetrics, meanOf } from "./error-scores.js";
import { calibrationBins, effectiveRows, scoresIn } from "./scores.js";

/** A metric for one class, or for the whole model under the name ''. */
export interface ClassMetric extends Estimate {
  /** The rows that it rests on. */
  rows: number;
  /** What a change is a share of, for a metric that has no scale of its own. */
  unit?: number;
}

/** Those beyond `Metric` are reported, and never judged. */
export type ReportedMetric = Metric | "bias" | "calibration_error" | "catalogue_coverage";

/** The metrics that are defined for some rows. Each is the mean of its parts. */
export interface Scorecard {
  rows: number;
  metrics: Map<ReportedMetric, Map<string, ClassMetric>>;
  classes: Map<string, ClassCounts>;
}

/** How a scorecard is made: from labels, or by estimation. */
export type Scorer = (outcomes: Outcomes) => Scorecard;

const RANKING_METRICS = ["ndcg", "mrr", "hit_rate"] as const;

export const CLASS_METRICS: Metric[] = ["accuracy", "precision", "recall", "f1", "roc_auc"];

export function metricsOf(task: Task): ReportedMetric[] {
  switch (task.kind) {
    case "regression":
      return ["mae", "rmse", "r2", "wape", ...(task.forecast ? (["mase"] as const) : []), "bias"];
    case "ranking":
      return [...RANKING_METRICS, "catalogue_coverage"];
    case "multilabel":
      return ["accuracy", "precision", "recall", "f1"];
    case "none":
      return [];
    default:
      return [
        ...CLASS_METRICS,
        "log_loss",
        "pr_auc",
        "brier",
        "calibration_error",
        ...(task.values ? (["business_value"] as const) : []),
      ];
  }
}

const AMOUNTS: ReportedMetric[] = ["mae", "rmse", "r2", "wape", "bias"];

/** The mean over classes, or over outputs. */
export function meanOfParts(metric: ReportedMetric, parts: readonly Estimate[]): Estimate {
  return AMOUNTS.includes(metric) ? meanShare(parts, [-Infinity, Infinity]) : meanShare(parts);
}

export function estimateOf({ metrics }: Scorecard, metric: ReportedMetric): Estimate | undefined {
  const parts = [...(metrics.get(metric)?.values() ?? [])];
  return parts.length === 0 ? undefined : meanOfParts(metric, parts);
}

/** A value whose sampling error is not known. */
const bare = (value: number): Estimate => ({ value, interval: () => [Number.NaN, Number.NaN] });

function whole(estimate: Estimate & { unit?: number }, rows: number): Map<string, ClassMetric> {
  return new Map(rows > 0 && Number.isFinite(estimate.value) ? [["", { ...estimate, rows }]] : []);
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

function areasOf(ranked: Map<string, RankedCell[]>, areaOf: typeof rocAuc): Map<string, ClassMetric> {
  return new Map(
    [...ranked].flatMap(([name, cells]): [string, ClassMetric][] => {
      const area = areaOf(cells);
      return area ? [[name, { ...area, rows: sum(cells.map(({ positives }) => positives)) }]] : [];
    }),
  );
}

/** `ranked` has each scored class's cells. */
export function classScorecard(
  task: Task,
  counts: { rows: number; right: number; classes: Map<string, ClassCounts> },
  ranked: Map<string, RankedCell[]>,
): Scorecard {
  const { rows, right, classes } = counts;
  const metrics: Scorecard["metrics"] = new Map([
    ["accuracy", whole(proportion(right, rows), rows)],
    ...classShares(task, classes),
    ["roc_auc", areasOf(ranked, rocAuc)],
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
        rows: [effectiveRows(first), effectiveRows(second)],
        lead:
          first.rows > 0 && second.rows > 0 ? first.offsets / first.rows - second.offsets / second.rows : 0,
      })),
    ]),
  );
}

/** With several outputs, each metric is the mean of theirs, as in scikit-learn. */
function errorScorecard(outcomes: Outcomes): Scorecard {
  const metrics: Scorecard["metrics"] = new Map();
  for (const [name, sums] of outcomes.parts?.get("output") ?? [["", outcomes] as const]) {
    for (const [metric, estimate] of errorMetrics(sums))
      entry(metrics, metric, () => new Map()).set(name, { ...estimate, rows: sums.labels.rows });
  }
  return { rows: outcomes.labelled, metrics, classes: new Map() };
}

/** The share of the catalogue that some lists showed. */
export function catalogueCoverage({ catalogue, stride }: RankingTask, { shown }: Outcomes): number | null {
  return shown && catalogue > 0 ? Math.min(1, (shown.size * stride) / catalogue) : null;
}

/** A good ranker's metrics may be a few percent, so their changes are shares of themselves. */
function rankingScorecard(task: RankingTask, outcomes: Outcomes): Scorecard {
  const metrics: Scorecard["metrics"] = new Map();
  for (const metric of RANKING_METRICS) {
    const { rows = 0, sum: total = 0 } = outcomes.means?.get(metric) ?? {};
    // No value from 0 to 1 varies more than a share does.
    metrics.set(metric, whole({ ...proportion(total, rows), unit: total / rows }, rows));
  }
  metrics.set("catalogue_coverage", whole(bare(catalogueCoverage(task, outcomes) ?? Number.NaN), 1));
  return { rows: outcomes.labelled, metrics, classes: new Map() };
}

function tagScorecard(task: Task, { labelled, means, tags = new Map() }: Outcomes): Scorecard {
  const { rows = 0, sum: right = 0 } = means?.get("accuracy") ?? {};
  const metrics: Scorecard["metrics"] = new Map([
    ["accuracy", whole(proportion(right, rows), rows)],
    ...classShares(task, tags),
  ]);
  return { rows: labelled, metrics, classes: tags };
}

/** What a row is worth on average. */
function businessValue(
  { values = [] }: ClassifierTask,
  outcomes: Outcomes,
  rows: number,
): Map<string, ClassMetric> {
  const total = (of: (worth: number) => number): number =>
    sum(
      values.map(
        ([actual, predicted, worth]) => of(worth) * (outcomes.confusion.get(predicted)?.get(actual) ?? 0),
      ),
    );
  return whole(
    {
      ...signedMean(
        rows,
        total(Number),
        total((worth) => worth ** 2),
      ),
      unit: total(Math.abs) / rows,
    },
    rows,
  );
}

function classifierScorecard(task: ClassifierTask, outcomes: Outcomes): Scorecard {
  const [classes, ranked] = [countClasses(outcomes), rankByLabel(outcomes)];
  const right = sum([...classes.values()].map(({ tp }) => tp));
  const rows = right + sum([...classes.values()].map(({ fn }) => fn));
  const { metrics } = classScorecard(task, { rows, right, classes }, ranked);
  metrics.set("pr_auc", areasOf(ranked, averagePrecision));
  if (task.values) metrics.set("business_value", businessValue(task, outcomes, rows));
  const bins = calibrationBins(outcomes);
  if (bins) {
    const brier = outcomes.means?.get("brier");
    const gap = sum(bins.map((bin) => bin.rows * Math.abs(bin.mean_score - bin.positive_rate)));
    metrics.set("calibration_error", whole(bare(gap / sum(bins.map((bin) => bin.rows))), rows));
    if (brier) metrics.set("brier", whole(meanOf(brier), brier.rows));
  }
  // Too many classes have a loss, though their scores are not kept.
  if (bins || outcomes.scores.size === 0)
    metrics.set("log_loss", whole(meanOf(outcomes.logLoss), outcomes.logLoss.rows));
  return { rows: outcomes.labelled, metrics, classes };
}

/** The textbook metrics of the rows that have labels. */
export function scoreByLabels(task: Task, outcomes: Outcomes): Scorecard {
  switch (task.kind) {
    case "regression":
      return errorScorecard(outcomes);
    case "ranking":
      return rankingScorecard(task, outcomes);
    case "multilabel":
      return tagScorecard(task, outcomes);
    case "none":
      return { rows: 0, metrics: new Map(), classes: new Map() };
    default:
      return classifierScorecard(task, outcomes);
  }
}
