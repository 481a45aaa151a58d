import type { Finding } from "../../common/finding.js";
import { lazy } from "../../common/lazy.js";
import { formatShare, plural } from "../../common/text.js";
import { total } from "../../stats/histogram.js";
import type { Column } from "../../summary/column.js";
import { cycleStrength } from "../../summary/seasonality.js";
import { countsOf } from "../../summary/summary.js";
import { contained } from "../catch-errors.js";
import { clumpingOf, varianceRatio } from "../clumping.js";
import type { Detector, Evidence, SignalHistory } from "../detector.js";
import { type Measurement, type Report, reported, uncalibrated, WIDENED } from "../signal.js";
import type { ColumnSample, Fault } from "./fault.js";
import { faultsIn, sureFaults } from "./faults.js";
import { effectOfFaults, limitsFor } from "./limits.js";
import { numbersOf, rowsOutOfRange } from "./numbers.js";
import { rate } from "./shares.js";
import { type ColumnContext, shareSignals } from "./signals.js";
import { stepSignals } from "./steps.js";
import { unusableIn } from "./unusable.js";

/** Of a column's tests, about this many can fire by chance: the others' traits never occur in health. */
const TESTS_PER_COLUMN = 3;
/** A cycle that explains this much of a column makes any one time of day look broken beside the whole. */
const STRONG_CYCLE = 0.1;
const MAX_NEW_FEATURES = 20;
/** With fewer, finding no fault says nothing. */
const MIN_ROWS = 20;

function metricsOf(sample: ColumnSample): Finding["metrics"] {
  const { column, baseline, current } = sample;
  const { missing, infinite, invalid } = unusableIn(current, column);
  const counts = countsOf(current, column);
  const numeric = column.kind === "numeric";
  const ranged = numeric && total(countsOf(baseline, column)) > 0;
  // 0/0 is NaN, which is reported as null.
  return {
    missing_rate: missing.count / missing.rows,
    unseen_rate: numeric ? null : (counts.at(-1) ?? 0) / total(counts),
    out_of_range_rate: ranged ? rowsOutOfRange(numbersOf({ ...sample, column })) / total(counts) : null,
    infinite_rate: numeric ? infinite.count / infinite.rows : null,
    wrong_type_rate: numeric ? invalid.count / invalid.rows : null,
  };
}

/** `judgedRows` counts the earlier windows that a thin one takes in. */
function reportOn(sample: ColumnSample, judgedRows: number): Report {
  const { column, current } = sample;
  const report = (status: Finding["status"], reason: string): Report => ({
    status,
    rows: current.rows,
    reason: `${column.name} ${reason}`,
    metrics: metricsOf(sample),
  });
  if (total(countsOf(current, column)) === 0) return report("no_data", "has no usable values in this window");
  if (judgedRows < MIN_ROWS)
    return report("no_data", `has only ${plural(judgedRows, "row")}: too few to judge`);
  return report("ok", `shows no breakage: ${formatShare(rate(unusableIn(current, column).missing))} missing`);
}

function hasUnmatchedCycle({ baseline, window }: Evidence, { name }: Column): boolean {
  const seasonality = baseline.seasonality?.columns.get(name);
  return window === null && seasonality !== undefined && cycleStrength(seasonality) >= STRONG_CYCLE;
}

function measureColumn(
  column: Column,
  evidence: Evidence,
  past: SignalHistory,
  significance: number,
): Measurement {
  const { baseline, current, expected, widened, settings } = evidence;
  // A window of a row or two has no variance to speak of, so a thin stream's is taken over earlier ones too.
  const thin = total(countsOf(current, column)) < MIN_ROWS;
  const ratio = varianceRatio("variance_ratio", column, baseline.summary, thin ? widened.summary : current);
  const clumped = clumpingOf(past.mean(column.name, ratio.metric)) > 0;
  const alone: ColumnSample = { column, baseline: baseline.summary, expected, current, clumped };
  const together =
    widened.summary === current
      ? undefined
      : { ...alone, current: widened.summary, expected: widened.expected };
  const faults = lazy(() =>
    sureFaults(alone, together, significance).filter(
      ({ unmistakable }) => unmistakable || !hasUnmatchedCycle(evidence, column),
    ),
  );
  const limits = limitsFor(column.name, settings.quality);
  // The model's own outputs follow its inputs and its version, so a step in them is no fault of a feed.
  const inSeries = evidence.inSeries && column.role === "feature";
  const { inBaseline } = evidence;
  const context: ColumnContext = { alone, faults, limits, significance, inSeries, inBaseline };
  // A widened share vouches only for the faults that the widened rows show as well.
  const lasting = lazy(() => {
    const found = together && faults().length > 0 ? faultsIn(together, significance) : [];
    return faults().filter(({ kind }) =>
      found.some((other) => other.kind === kind && other.p <= significance),
    );
  });
  const appeared = uncalibrated("appeared", { kind: "break", written: true }, () =>
    effectOfFaults(
      column.name,
      faults().filter(({ kind }) => kind === "appeared"),
      limits,
    ),
  );
  const wider = together ? shareSignals({ ...context, faults: lasting }, together, WIDENED) : [];
  const reach = widened.span ? widened.span.end - widened.span.start : 0;
  const signals = [
    ...shareSignals(context, alone, ""),
    ...wider.map((signal) => ({ ...signal, reach })),
    ...stepSignals(context),
    ...(total(countsOf(baseline.summary, column)) === 0 ? [appeared] : []),
    ratio,
  ];
  return {
    subject: column.name,
    signals: current.rows === 0 ? [] : signals,
    report: () => reportOn(alone, widened.summary.rows),
  };
}

/** The model does not read a feature that its baseline lacks, so one is never worse than a warning. */
function measureNewFeatures({ current, settings }: Evidence): Measurement[] {
  const { rows, newFeatures = [] } = current;
  const commonest = [...newFeatures].sort(([a, x], [b, y]) => y - x || (a < b ? -1 : 1));
  return commonest.slice(0, MAX_NEW_FEATURES).map(([name, count]) => {
    const text = `is not in the baseline, and has values in ${formatShare(count / rows)} of rows`;
    const fault: Fault = { kind: "appeared", share: count / rows, p: 0, text };
    const effect = effectOfFaults(name, [fault], limitsFor(name, settings.quality));
    return reported({
      subject: name,
      rows,
      status: effect?.status ?? "ok",
      reason: effect?.reason ?? `${name} ${text}`,
      metrics: { missing_rate: 1 - count / rows, unseen_rate: null, out_of_range_rate: null },
      ...(effect && { faults: effect.faults }),
    });
  });
}

function measure(evidence: Evidence, past: SignalHistory): Measurement[] {
  const { baseline, current, settings } = evidence;
  // A score may come as one number, or with only its likeliest classes. Its top probability shows if it is missing.
  const columns = baseline.plan.columns.filter(
    ({ role, derived }) => role !== "latency" && derived?.measure !== "probability",
  );
  const significance = settings.drift.significance / (TESTS_PER_COLUMN * columns.length);
  const measured = columns.flatMap((column) =>
    contained(column.name, current.rows, () => measureColumn(column, evidence, past, significance)),
  );
  return [...measured, ...measureNewFeatures(evidence)];
}

/** Gaps that were there from the first window, or grew by degrees, become usual. A week is held to the baseline's. */
function measureGaps(evidence: Evidence, past: SignalHistory): Measurement[] {
  const { plan, summary } = evidence.baseline;
  return measure(evidence, past).map((measurement) => {
    const column = plan.columns.find(({ name }) => name === measurement.subject);
    const reference = column && rate(unusableIn(summary, column).missing);
    const gaps = measurement.signals.filter(({ metric }) => metric === "missing_rate");
    return { ...measurement, signals: gaps.map((signal) => ({ ...signal, reference })) };
  });
}

/** Finds breakage: what a faulty feed does to a column, and a changing population does not. */
export const quality: Detector = {
  name: "quality",
  scope: "version",
  concern: "quality",
  findsDecay: measureGaps,
  measure,
};
