import type { Verdict } from "../../common/finding.js";
import { formatNumber, plural } from "../../common/text.js";
import type { ModelConfig } from "../../config/model.js";
import { METRICS, type PerformanceConfig } from "../../config/performance.js";
import { outcomesOf } from "../../summary/summary.js";
import type { Task } from "../../summary/task.js";
import type { Detector, Evidence } from "../detector.js";
import { effectOf, type Measurement, reported, type Signal, uncalibrated } from "../signal.js";
import {
  type AssessedSample,
  assess,
  foreignLabels,
  type MetricAssessment,
  MIN_ROWS,
  toReport,
} from "./assess.js";
import { classRecallSignal } from "./class-recall.js";
import { describeFall, describeSteady, isError, signalOf } from "./compare.js";
import { measureErrorEstimate } from "./error-estimate.js";
import { partSignals } from "./parts.js";
import { referenceOf } from "./reference.js";
import { breakdownOf, coverageOf, measured, REPORTED_TAIL } from "./report.js";
import { CLASS_METRICS, estimateOf, metricsOf } from "./scorecard.js";

/** `lead` begins each reason. */
function signalsOf(looks: readonly AssessedSample[], lead: string): Signal[] {
  return looks.flatMap(({ prefix, assessment: { changes, scope } }) =>
    changes.map((change) =>
      signalOf(prefix, change, (status) => ({
        status,
        reason: `${lead}${describeFall(change, status, changes)}, on ${scope}`,
      })),
    ),
  );
}

function steady({ card, changes, scope }: MetricAssessment): Verdict | undefined {
  if (changes.length === 0 || card.rows < MIN_ROWS) return undefined;
  return { status: "ok", reason: `${describeSteady(changes)}, on ${scope}` };
}

/** A floor is broken when a metric's whole interval is beyond it. */
function againstFloors({ card, scope }: MetricAssessment, { floors }: PerformanceConfig): Verdict[] {
  return METRICS.flatMap((metric) => {
    const floor = floors[metric];
    const estimate = floor === undefined ? undefined : estimateOf(card, metric);
    if (floor === undefined || !estimate) return [];
    const [low, high] = estimate.interval(REPORTED_TAIL);
    const broken = isError(metric) ? low > floor : high < floor;
    if (!broken && card.rows < MIN_ROWS) return [];
    const side = `${broken ? "" : "not clearly "}${isError(metric) ? "above" : "below"}`;
    const reason = `${metric} is ${formatNumber(estimate.value)}, ${side} its limit of ${floor}, on ${scope}`;
    return [{ status: broken ? ("critical" as const) : ("ok" as const), reason }];
  });
}

/** A model that was never right cannot get worse, so a steady 0 is no sign of health. */
function neverRight(task: Task, { against, card }: MetricAssessment): Verdict | undefined {
  if (task.kind === "regression" || task.kind === "binary") return undefined;
  const metric = task.kind === "ranking" ? "hit_rate" : task.kind === "multilabel" ? "recall" : "accuracy";
  const before = referenceOf(against, "labels").card;
  if (before.rows < MIN_ROWS || [before, card].some((each) => (estimateOf(each, metric)?.value ?? 0) > 0))
    return undefined;
  const reason =
    "no answer matches its label, here or in the baseline. Spell them alike: as plain items in a list, " +
    "or as the classes in the score's names or in performance.classes";
  return { status: "no_data", reason };
}

function unjudged({ card: { rows } }: MetricAssessment): Verdict {
  if (rows === 0) return { status: "no_data", reason: "no recent prediction has a label yet" };
  const reason =
    rows < MIN_ROWS
      ? `only ${plural(rows, "label")}: too few to judge`
      : "nothing to compare with: give the baseline predictions and labels, or set performance.floors";
  return { status: "no_data", reason };
}

/** What an average hides: one class, output, horizon, series or quantile. */
function detailSignals(task: Task, { prefix, assessment }: AssessedSample, settings: ModelConfig): Signal[] {
  const { against, card, outcomes, scope } = assessment;
  if (task.kind === "regression")
    return partSignals(task, { before: outcomesOf(against.summary), now: outcomes, scope, prefix }, settings);
  const hasClasses = task.kind === "multiclass" || task.kind === "multilabel";
  if (!hasClasses || !settings.performance.metrics.includes("recall")) return [];
  const cards = { before: referenceOf(against, "labels").card, now: card, scope };
  return classRecallSignal(prefix, cards, settings.drift.significance);
}

const NO_ANSWERS =
  "is not compared with the model's answers: there are none that can be scored. Name them with columns.prediction " +
  "or columns.score (--prediction, --score). A probability for each class is the score, not the prediction";

function measureByLabels(evidence: Evidence): Measurement[] {
  const { outcomes, settings } = evidence;
  if (!outcomes?.labelled) return [];
  const {
    subject,
    plan: { task },
  } = outcomes.baseline;
  if (task.kind === "none")
    return [
      reported({ subject, status: "no_data", rows: 0, reason: `${subject} ${NO_ANSWERS}`, metrics: {} }),
    ];
  const { own, judged, looks } = assess(evidence, outcomes, outcomes.labelled, "labels");
  const foreign = foreignLabels(outcomes, judged.outcomes);
  const floors = againstFloors(judged, settings.performance);
  const signals = [
    ...signalsOf(looks, ""),
    ...looks.flatMap((look) => detailSignals(task, look, settings)),
    ...floors.map((floor) => uncalibrated("floor", { kind: "loss", written: true }, () => effectOf(floor))),
  ];
  const report: Measurement["report"] = () => {
    const held = floors.find(({ status }) => status === "ok");
    const verdict: Verdict = foreign
      ? { status: "warning", reason: foreign }
      : (neverRight(task, judged) ?? steady(judged) ?? held ?? unjudged(judged));
    const shown = own.card.rows > 0 ? own : judged;
    const { metrics, intervals } = measured(shown.card, metricsOf(task));
    return {
      ...toReport(outcomes, verdict, own.card.rows),
      metrics: { ...metrics, label_coverage: coverageOf(own.outcomes), judged_rows: judged.card.rows },
      task: task.kind,
      intervals,
      ...breakdownOf(task, shown.outcomes, shown.card),
    };
  };
  return [{ subject, signals: foreign ? [] : signals, report }];
}

function measureByEstimate(evidence: Evidence): Measurement[] {
  const { outcomes } = evidence;
  if (!outcomes?.answered) return measureErrorEstimate(evidence);
  const { own, judged, looks } = assess(evidence, outcomes, outcomes.answered, "estimate");
  const report: Measurement["report"] = () => {
    const quiet = steady(judged);
    const verdict: Verdict = quiet
      ? (neverRight(outcomes.baseline.plan.task, judged) ?? { ...quiet, reason: `estimated ${quiet.reason}` })
      : {
          status: "no_data",
          reason: `${plural(judged.card.rows, "score")}: too few to judge an estimate`,
        };
    const { metrics, intervals } = measured(own.card, CLASS_METRICS);
    return {
      ...toReport(outcomes, verdict, own.card.rows),
      metrics: { ...metrics, judged_rows: judged.card.rows },
      intervals,
    };
  };
  return [{ subject: outcomes.baseline.subject, signals: signalsOf(looks, "estimated "), report }];
}

/** Metrics by labels. They are the window's own when it has any labels, and else the newest labelled stretch's. */
export const performance: Detector = {
  name: "performance",
  scope: "version",
  concern: "performance",
  findsDecay: true,
  measure: measureByLabels,
};

/** The same drops, in metrics that are estimated from a classifier's scores or a regression's inputs. */
export const estimatedPerformance: Detector = {
  name: "estimated_performance",
  scope: "version",
  concern: "expected_performance",
  findsDecay: true,
  measure: measureByEstimate,
};
