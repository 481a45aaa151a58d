import { formatNumber, plural } from "../../common/text.js";
import { METRICS, type PerformanceConfig } from "../../config/performance.js";
import type { Evidence } from "../detector.js";
import type { Finding } from "../finding.js";
import { type Assessment, assess, foreignLabels, MIN_ROWS, toFinding, type Verdict } from "./assess.js";
import { describeChanges, isError, worstOf } from "./compare.js";
import { breakdownOf, coverageOf, measured, REPORTED_TAIL } from "./report.js";
import { CLASS_METRICS, estimateOf, metricsOf } from "./scorecard.js";

function againstBaseline({ card, changes, scope }: Assessment): Verdict | undefined {
  const status = worstOf(changes)?.status;
  if (!status || (status === "ok" && card.rows < MIN_ROWS)) return undefined;
  return { status, reason: `${describeChanges(changes)}, on ${scope}` };
}

/** A floor is broken when a metric's whole interval is beyond it. Broken ones come first. */
function againstFloors({ card, scope }: Assessment, { floors }: PerformanceConfig): Verdict | undefined {
  const verdicts = METRICS.flatMap((metric) => {
    const [floor, estimate] = [floors[metric], estimateOf(card, metric)];
    if (floor === undefined || !estimate) return [];
    const [low, high] = estimate.interval(REPORTED_TAIL);
    const broken = isError(metric) ? low > floor : high < floor;
    if (!broken && card.rows < MIN_ROWS) return [];
    const side = `${broken ? "" : "not clearly "}${isError(metric) ? "above" : "below"}`;
    const reason = `${metric} is ${formatNumber(estimate.value)}, ${side} its limit of ${floor}, on ${scope}`;
    return [{ status: broken ? ("critical" as const) : ("ok" as const), reason }];
  });
  return worstOf(verdicts);
}

function verdictOn(judged: Assessment, settings: PerformanceConfig): Verdict {
  const [change, floor] = [againstBaseline(judged), againstFloors(judged, settings)];
  const verdict = floor?.status === "critical" && change?.status !== "critical" ? floor : (change ?? floor);
  if (verdict) return verdict;
  const { rows } = judged.card;
  if (rows === 0) return { status: "no_data", reason: "no recent prediction has a label yet" };
  const reason =
    rows < MIN_ROWS
      ? `only ${plural(rows, "label")}: too few to judge`
      : "nothing to compare with: give the baseline predictions and labels, or set performance.floors";
  return { status: "no_data", reason };
}

/** Metrics by labels. They are the window's own when it has any labels, and else the newest labelled stretch's. */
export function detectPerformance(evidence: Evidence): Finding[] {
  const { outcomes } = evidence;
  if (!outcomes?.labelled) return [];
  const { task } = outcomes.baseline.plan;
  const { own, judged } = assess(evidence, outcomes, outcomes.labelled, "labels");
  const foreign = foreignLabels(outcomes, judged.outcomes);
  const verdict: Verdict = foreign
    ? { status: "warning", reason: foreign }
    : verdictOn(judged, evidence.settings.performance);
  const shown = own.card.rows > 0 ? own : judged;
  const { metrics, intervals } = measured(shown.card, metricsOf(task));
  const finding = {
    ...toFinding("performance", outcomes, verdict, own.card.rows),
    metrics: { ...metrics, label_coverage: coverageOf(own.outcomes), judged_rows: judged.card.rows },
    ...{ task: task.kind, intervals, ...breakdownOf(task, shown.outcomes) },
  };
  return [finding];
}

/** The same drops, in metrics that are estimated from scores. */
export function detectEstimatedPerformance(evidence: Evidence): Finding[] {
  const { outcomes } = evidence;
  if (!outcomes?.answered) return [];
  const { own, judged } = assess(evidence, outcomes, outcomes.answered, "estimate");
  const change = againstBaseline(judged);
  const verdict: Verdict = change
    ? { ...change, reason: `estimated ${change.reason}` }
    : { status: "no_data", reason: `${plural(judged.card.rows, "score")}: too few to judge an estimate` };
  const { metrics, intervals } = measured(own.card, CLASS_METRICS);
  const finding = {
    ...toFinding("estimated_performance", outcomes, verdict, own.card.rows),
    ...{ metrics: { ...metrics, judged_rows: judged.card.rows }, intervals },
  };
  return [finding];
}
