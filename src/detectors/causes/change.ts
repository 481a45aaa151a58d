import { maxBy } from "../../common/collections.js";
import { grade, rank, type Severity } from "../../common/finding.js";
import { HOUR } from "../../common/time.js";
import type { Limits } from "../../config/values.js";
import { DISTANCE } from "../../stats/scale.js";
import { binomialTail, studentTail } from "../../stats/tails.js";
import { inZone } from "../../summary/cycles.js";
import { mergeSummaries } from "../../summary/merge.js";
import type { Summary } from "../../summary/summary.js";
import type { Evidence } from "../detector.js";
import type { Effect, Signal } from "../signal.js";

/** With fewer rows, finding nothing says nothing. */
export const MIN_ROWS = 20;
/** The baseline's rows at the window's time of day excuse a change only when there are this many. */
const MIN_MATCHED_ROWS = 100;
/** These detectors share one `significance` between them. */
const SHARE_OF_SIGNIFICANCE = 1 / 4;

/** One way in which a subject may have changed. */
export interface CandidateChange {
  size: number;
  p: number;
  limits: Limits;
  /** What moved, from what to what, against the limit given. */
  describe(limit: number): string;
  /** Set when the change is breakage. */
  fault?: string;
  /** See `Effect`. */
  unmistakable?: boolean;
}

export interface GradedChange<S> {
  status: "ok" | Severity;
  change: S;
  text: string;
  /** The change's p-value, corrected for the number of tests. */
  p: number;
  sure: boolean;
}

/** The worst change that is both large and sure; breakage first. `tests` counts all of the detector's. */
export function strongest<S extends CandidateChange>(
  changes: readonly S[],
  tests: number,
  { settings }: Evidence,
): GradedChange<S> | undefined {
  const verdicts = changes.map((change) => {
    const p = Math.min(1, change.p * tests);
    const sure = p <= settings.drift.significance * SHARE_OF_SIGNIFICANCE;
    return { change, p, sure, status: sure ? grade(change.size, change.limits) : ("ok" as const) };
  });
  const worst = maxBy(verdicts, ({ status, change: { size, limits, fault } }) => {
    const broken = status !== "ok" && fault !== undefined;
    return 2 * rank(status) + Number(broken) + size / (size + limits.warning);
  });
  if (!worst) return undefined;
  const { change, status } = worst;
  return { ...worst, text: change.describe(change.limits[status === "critical" ? status : "warning"]) };
}

/** The baseline at the hours of the day that the judged rows cover, if it has times. */
export function sameHours({ baseline: { hours, zone }, widened }: Evidence): Summary | undefined {
  if (!hours || !widened.span) return undefined;
  const span = inZone(widened.span, zone);
  const first = Math.floor(span.start / HOUR);
  const length = Math.ceil(span.end / HOUR) - first;
  if (length >= 24) return undefined;
  return mergeSummaries(Array.from({ length }, (_, hour) => hours.get((first + hour) % 24) ?? []).flat());
}

/** A change is no larger than it looks beside the same time of day. Both lists are of the same changes. */
export function discountedForTimeOfDay<S extends CandidateChange>(
  changes: S[],
  matchedRows: number,
  matched: () => S[],
): S[] {
  if (matchedRows < MIN_MATCHED_ROWS) return changes;
  const others = matched();
  return changes.map((change, at) => ({ ...change, size: Math.min(change.size, others[at]?.size ?? 0) }));
}

export type Share = [hits: number, rows: number];

/** How far a share has risen, and a cautious p-value that holds for the rarest of events. */
export function rise([before, n]: Share, [now, m]: Share): Pick<CandidateChange, "size" | "p"> {
  const [from, to] = [before / n, now / m];
  if (!(to > from)) return { size: 0, p: 1 };
  return { size: to - from, p: binomialTail(now, now + before, m / (n + m)) };
}

export interface SampleSums {
  count: number;
  sum: number;
  squares: number;
}

/** Two-sided. Both samples are given the greater variance, since a skewed one often understates its own. */
export function meansDifferP(
  a: SampleSums,
  b: SampleSums,
  difference = a.sum / a.count - b.sum / b.count,
): number {
  const variance = ({ count, sum, squares }: SampleSums): number =>
    Math.max(0, squares / count - (sum / count) ** 2);
  const error = Math.sqrt(Math.max(variance(a), variance(b)) * (1 / a.count + 1 / b.count));
  return Math.min(1, 2 * studentTail(Math.abs(difference) / error, Math.min(a.count, b.count) - 1));
}

/** A change's size as a signal to calibrate. Its sampling noise is learned along with the rest. */
export function signalOf(metric: string, change: CandidateChange, effect: () => Effect | undefined): Signal {
  const { size, limits, fault } = change;
  return {
    metric,
    value: size,
    scale: DISTANCE,
    error: 0,
    matters: limits.warning,
    side: "high",
    ...(fault === undefined ? { kind: "drift", reference: 0 } : { kind: "break" }),
    written: limits.written === true,
    effect,
  };
}
