import type { Verdict } from "../../common/finding.js";
import { formatNumber, plural } from "../../common/text.js";
import { METRICS, type PerformanceConfig } from "../../config/performance.js";
import type { Detector, Evidence } from "../detector.js";
import { effectOf, type Measurement, type Signal, uncalibrated } from "../signal.js";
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

function unjudged({ card: { rows } }: MetricAssessment): Verdict {
  if (rows === 0) return { status: "no_data", reason: "no recent prediction has a label yet" };
  const reason =
    rows < MIN_ROWS
      ? `only ${plural(rows, "label")}: too few to judge`
      : "nothing to compare with: give the baseline predictions and labels, or set performance.floors";
  return { status: "no_data", reason };
}

function measureByLabels(evidence: Evidence): Measurement[] {
  const { outcomes, settings } = evidence;
  if (!outcomes?.labelled) return [];
  const { task } = outcomes.baseline.plan;
  const { own, judged, looks } = assess(evidence, outcomes, outcomes.labelled, "labels");
  const foreign = foreignLabels(outcomes, judged.outcomes);
  const floors = againstFloors(judged, settings.performance);
  const signals = [
    ...signalsOf(looks, ""),
    ...(task.kind === "multiclass" && settings.performance.metrics.includes("recall") ? looks : []).flatMap(
      ({ prefix, assessment: { card, scope } }) =>
        classRecallSignal(
          prefix,
          { before: referenceOf(outcomes.baseline, "labels").card, now: card, scope },
          settings.drift.significance,
        ),
    ),
    ...floors.map((floor) => uncalibrated("floor", { kind: "loss", written: true }, () => effectOf(floor))),
  ];
  const report: Measurement["report"] = () => {
    const held = floors.find(({ status }) => status === "ok");
    const verdict: Verdict = foreign
      ? { status: "warning", reason: foreign }
      : (steady(judged) ?? held ?? unjudged(judged));
    const shown = own.card.rows > 0 ? own : judged;
    const { metrics, intervals } = measured(shown.card, metricsOf(task));
    return {
      ...toReport(outcomes, verdict, own.card.rows),
      metrics: { ...metrics, label_coverage: coverageOf(own.outcomes), judged_rows: judged.card.rows },
      task: task.kind,
      intervals,
      ...breakdownOf(task, shown.outcomes),
    };
  };
  return [{ subject: outcomes.baseline.subject, signals: foreign ? [] : signals, report }];
}

function measureByEstimate(evidence: Evidence): Measurement[] {
  const { outcomes } = evidence;
  if (!outcomes?.answered) return [];
  const { own, judged, looks } = assess(evidence, outcomes, outcomes.answered, "estimate");
  const report: Measurement["report"] = () => {
    const quiet = steady(judged);
    const verdict: Verdict = quiet
      ? { ...quiet, reason: `estimated ${quiet.reason}` }
      : { status: "no_data", reason: `${plural(judged.card.rows, "score")}: too few to judge an estimate` };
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

/** The same drops, in metrics that are estimated from scores. */
export const estimatedPerformance: Detector = {
  name: "estimated_performance",
  scope: "version",
  concern: "expected_performance",
  findsDecay: true,
  measure: measureByEstimate,
};
