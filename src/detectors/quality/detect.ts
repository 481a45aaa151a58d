import { maxBy, own } from "../../common/collections.js";
import { formatShare, plural } from "../../common/text.js";
import type { FaultKind, QualityConfig } from "../../config/quality.js";
import { countInBins, joinCells } from "../../stats/bins.js";
import { total } from "../../stats/histogram.js";
import type { Column } from "../../summary/column.js";
import { cycleStrength, expectedSummary, matchedCounts, spreadAt } from "../../summary/rhythm.js";
import { countsOf } from "../../summary/summary.js";
import { contained } from "../contain.js";
import type { Evidence } from "../detector.js";
import { type Finding, grade, isProblem, rank, type Severity } from "../finding.js";
import { categoryFaults } from "./categories.js";
import type { Fault, Inspection } from "./fault.js";
import { numbersOf, rowsOutOfRange } from "./numbers.js";
import { outOfRange } from "./range.js";
import { type Clustering, INDEPENDENT, rate } from "./shares.js";
import { dominantValue } from "./spike.js";
import { unitChange } from "./units.js";
import { unusableIn, unusableValues } from "./unusable.js";

const DEFAULT_WARNING = 0.01;
const CRITICAL_TIMES_WARNING = 4;
/** Of a column's tests, about this many can fire by chance: the others' traits never occur in health. */
const TESTS_PER_COLUMN = 3;
/** Earlier windows may confirm a fault only while this one shows it about as much, and this surely. */
const STILL_SHOWING = { share: 0.4, p: 0.2 };
/** Rows at unknown times seldom all come from one hour. */
const MAX_CYCLE_CORRELATION = 0.5;
const MAX_NEW_FEATURES = 20;
/** With fewer, finding no fault says nothing. */
const MIN_ROWS = 20;

interface Limits extends Record<Severity, number> {
  allow: FaultKind[];
}

function limitsFor(name: string, model: QualityConfig): Limits {
  const feature = own(model.features, name);
  const { warning, critical } = (feature?.warning ?? feature?.critical) ? (feature ?? model) : model;
  const low = warning ?? Math.min(DEFAULT_WARNING, critical ?? 1);
  const allow = [...model.allow, ...(feature?.allow ?? [])];
  return { warning: low, critical: critical ?? Math.min(1, CRITICAL_TIMES_WARNING * low), allow };
}

/** Read from how far the baseline's own windows stray: a column constant in each strays by its bins less one. */
function clusteringOf({ baseline, window }: Evidence, column: Column): Clustering {
  const rhythm = baseline.rhythm?.columns.get(column.name);
  if (!rhythm || !baseline.rhythm) return INDEPENDENT;
  const length = window ? window.end - window.start : Number.POSITIVE_INFINITY;
  const { rows, period } = baseline.rhythm;
  const occupied = new Set(Array.from(rows.keys(), (start) => Math.floor(start / length))).size;
  const windows = Math.max(1, occupied * Math.max(1, period / length));
  // The spread is what a cycle leaves unexplained, so it is no guide where the cycle cannot be matched.
  if (rhythm.cycle !== "none" && !(window && matchedCounts(rhythm, window)))
    return { correlation: Math.min(MAX_CYCLE_CORRELATION, cycleStrength(rhythm)), windows };
  const bins = joinCells(countInBins(countsOf(baseline.summary, column), rhythm.bins), 0.1).length;
  return {
    correlation: Math.min(1, (spreadAt(rhythm, length)?.typical ?? 0) / Math.max(1, bins - 1)),
    windows,
  };
}

/** Every sign of breakage in a column, the most telling first. */
function faultsIn(inspection: Inspection, significance: number): Fault[] {
  const { column, baseline, current } = inspection;
  const unusable = unusableValues(inspection);
  if (total(countsOf(current, column)) === 0) return unusable;
  if (total(countsOf(baseline, column)) === 0) {
    const share = total(countsOf(current, column)) / current.rows;
    const text = `was empty in the baseline, and has values in ${formatShare(share)} of rows`;
    return [...unusable, { kind: "appeared", share, p: 0, text }];
  }
  if (column.kind === "categorical") return [...unusable, ...categoryFaults({ ...inspection, column })];
  const numbers = numbersOf({ ...inspection, column });
  const sure = ({ p }: Fault): boolean => p <= significance;
  const [range, dominant] = [outOfRange(numbers), dominantValue(numbers)];
  // One repeated value can pass for a converted column, and converted values crowd into one cell.
  const oneValue = dominant.some((fault) => fault.exact && sure(fault));
  const units = oneValue ? [] : unitChange(numbers, range.some(sure), significance);
  return [...unusable, ...(units.length > 0 ? units : dominant), ...range];
}

/** A fault too rare to be sure of in a thin window is judged with the earlier ones. */
function sureFaults(alone: Inspection, widened: () => Inspection | undefined, significance: number): Fault[] {
  const faults = faultsIn(alone, significance);
  const doubtful = faults.some(({ p }) => p > significance && p <= STILL_SHOWING.p);
  const together = doubtful ? widened() : undefined;
  const confirmed = together ? faultsIn(together, significance).filter(({ p }) => p <= significance) : [];
  return faults.flatMap((fault) => {
    if (fault.p <= significance) return [fault];
    const wider = confirmed.find(({ kind }) => kind === fault.kind);
    if (!wider || fault.p > STILL_SHOWING.p || fault.share < STILL_SHOWING.share * wider.share) return [];
    return [{ ...wider, text: `${wider.text} over the last ${plural(together?.current.rows ?? 0, "row")}` }];
  });
}

function metricsOf(inspection: Inspection): Finding["metrics"] {
  const { column, baseline, current } = inspection;
  const { missing, infinite, invalid } = unusableIn(current, column);
  const counts = countsOf(current, column);
  const numeric = column.kind === "numeric";
  const ranged = numeric && total(countsOf(baseline, column)) > 0;
  // 0/0 is NaN, which is reported as null.
  return {
    missing_rate: missing.count / missing.rows,
    unseen_rate: numeric ? null : (counts.at(-1) ?? 0) / total(counts),
    out_of_range_rate: ranged ? rowsOutOfRange(numbersOf({ ...inspection, column })) / total(counts) : null,
    infinite_rate: numeric ? infinite.count / infinite.rows : null,
    wrong_type_rate: numeric ? invalid.count / invalid.rows : null,
  };
}

/** The finding for the faults that pass their limits, if any does. */
function flagged(name: string, faults: readonly Fault[], limits: Limits) {
  const graded = faults
    .filter(
      ({ kind }) =>
        !limits.allow.includes(kind) && !(kind === "vanished" && limits.allow.includes("missing")),
    )
    .map((fault) => {
      const { kind, share, scale = 1 } = fault;
      const status = grade(share / scale, limits);
      const capped = kind === "appeared" && status === "critical" ? "warning" : status;
      return {
        ...fault,
        status: capped,
        limit: scale * limits[capped === "critical" ? "critical" : "warning"],
      };
    })
    .filter(({ status }) => isProblem(status))
    .sort((a, b) => rank(b.status) - rank(a.status))
    .filter((fault, place, all) => all.findIndex(({ text }) => text === fault.text) === place);
  const worst = maxBy(graded, ({ status }) => rank(status));
  if (!worst) return undefined;
  const others = graded.slice(1).map(({ text }) => `; it ${text}`);
  return {
    status: worst.status,
    reason: `${name} ${worst.text} (limit +${formatShare(worst.limit)})${others.join("")}`,
    faults: [...new Set(graded.map(({ kind }) => kind))],
    metrics: Object.fromEntries(graded.flatMap(({ metrics = {} }) => Object.entries(metrics))),
  };
}

/** `judgedRows` counts the earlier windows that a thin one takes in. */
function judgeColumn(inspection: Inspection, faults: Fault[], limits: Limits, judgedRows: number): Finding {
  const { column, current } = inspection;
  const { name } = column;
  const finding = { detector: "quality", subject: name, rows: current.rows, metrics: metricsOf(inspection) };
  const problem = flagged(name, faults, limits);
  if (problem) return { ...finding, ...problem, metrics: { ...finding.metrics, ...problem.metrics } };
  if (total(countsOf(current, column)) === 0)
    return { ...finding, status: "no_data", reason: `${name} has no usable values in this window` };
  if (judgedRows < MIN_ROWS) {
    return {
      ...finding,
      status: "no_data",
      reason: `${name} has only ${plural(judgedRows, "row")}: too few to judge`,
    };
  }
  const missing = formatShare(rate(unusableIn(current, column).missing));
  return { ...finding, status: "ok", reason: `${name} shows no breakage: ${missing} missing` };
}

/** The model does not read a feature that its baseline lacks, so one is never worse than a warning. */
function judgeNewFeatures({ current, settings }: Evidence): Finding[] {
  const { rows, newFeatures = [] } = current;
  const commonest = [...newFeatures].sort(([a, x], [b, y]) => y - x || (a < b ? -1 : 1));
  return commonest.slice(0, MAX_NEW_FEATURES).map(([name, count]) => {
    const text = `is not in the baseline, and has values in ${formatShare(count / rows)} of rows`;
    const fault: Fault = { kind: "appeared", share: count / rows, p: 0, text };
    return {
      ...{ detector: "quality", subject: name, rows, status: "ok", reason: `${name} ${text}` },
      ...flagged(name, [fault], limitsFor(name, settings.quality)),
      metrics: { missing_rate: 1 - count / rows, unseen_rate: null, out_of_range_rate: null },
    };
  });
}

/** Finds breakage: what a faulty feed does to a column, and a changing population does not. */
export function detectQuality(evidence: Evidence): Finding[] {
  const { baseline, current, expected, widened, settings } = evidence;
  const columns = baseline.plan.columns.filter(({ role }) => role !== "latency");
  const significance = settings.drift.significance / (TESTS_PER_COLUMN * columns.length);
  const inspect = (column: Column): Finding => {
    const clustering = clusteringOf(evidence, column);
    const alone = { column, baseline: baseline.summary, expected, current, clustering };
    const together = (): Inspection | undefined =>
      widened.summary === current
        ? undefined
        : { ...alone, current: widened.summary, expected: expectedSummary(baseline, widened.span) };
    return judgeColumn(
      alone,
      sureFaults(alone, together, significance),
      limitsFor(column.name, settings.quality),
      widened.summary.rows,
    );
  };
  const findings = columns.flatMap((column) =>
    contained({ detector: "quality", subject: column.name, rows: current.rows }, () => inspect(column)),
  );
  return [...findings, ...judgeNewFeatures(evidence)];
}
