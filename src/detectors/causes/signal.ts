import { maxBy } from "../../common/collections.js";
import { HOUR } from "../../common/time.js";
import { binomialTail, studentTail } from "../../stats/tails.js";
import { mergeSummaries } from "../../summary/merge.js";
import type { Summary } from "../../summary/summary.js";
import type { Evidence } from "../detector.js";
import { grade, rank, type Severity } from "../finding.js";

/** With fewer rows, finding nothing says nothing. */
export const MIN_ROWS = 20;
/** The baseline's rows at the window's time of day excuse a change only when there are this many. */
const MIN_MATCHED_ROWS = 100;
/** These detectors share one `significance` between them. */
const SHARE_OF_SIGNIFICANCE = 1 / 4;

/** One way in which a subject may have changed. */
export interface Signal {
  size: number;
  p: number;
  limits: Record<Severity, number>;
  /** What moved, from what to what, against the limit given. */
  describe(limit: number): string;
  /** Set when the change is breakage. */
  fault?: string;
}

export interface Verdict<S> {
  status: "ok" | Severity;
  signal: S;
  text: string;
  /** The signal's p-value, corrected for the number of tests. */
  p: number;
}

/** The worst signal that is both large and sure; breakage first. `tests` counts all of the detector's. */
export function strongest<S extends Signal>(
  signals: readonly S[],
  tests: number,
  { settings }: Evidence,
): Verdict<S> | undefined {
  const verdicts = signals.map((signal) => {
    const p = Math.min(1, signal.p * tests);
    const sure = p <= settings.drift.significance * SHARE_OF_SIGNIFICANCE;
    return { signal, p, status: sure ? grade(signal.size, signal.limits) : ("ok" as const) };
  });
  const worst = maxBy(verdicts, ({ status, signal: { size, limits, fault } }) => {
    const broken = status !== "ok" && fault !== undefined;
    return 2 * rank(status) + Number(broken) + size / (size + limits.warning);
  });
  if (!worst) return undefined;
  const { signal, status } = worst;
  return { ...worst, text: signal.describe(signal.limits[status === "critical" ? status : "warning"]) };
}

/** The baseline at the hours of the day that the judged rows cover, if it has times. */
export function sameHours({ baseline: { hours }, widened: { span } }: Evidence): Summary | undefined {
  if (!hours || !span) return undefined;
  const first = Math.floor(span.start / HOUR);
  const length = Math.ceil(span.end / HOUR) - first;
  if (length >= 24) return undefined;
  return mergeSummaries(Array.from({ length }, (_, hour) => hours.get((first + hour) % 24) ?? []).flat());
}

/** A change is no larger than it looks beside the same time of day. Both lists are of the same signals. */
export function excused<S extends Signal>(signals: S[], matchedRows: number, matched: () => S[]): S[] {
  if (matchedRows < MIN_MATCHED_ROWS) return signals;
  const others = matched();
  return signals.map((signal, at) => ({ ...signal, size: Math.min(signal.size, others[at]?.size ?? 0) }));
}

export type Share = [hits: number, rows: number];

/** How far a share has risen, and a cautious p-value that holds for the rarest of events. */
export function rise([before, n]: Share, [now, m]: Share): Pick<Signal, "size" | "p"> {
  const [from, to] = [before / n, now / m];
  if (!(to > from)) return { size: 0, p: 1 };
  return { size: to - from, p: binomialTail(now, now + before, m / (n + m)) };
}

export interface Sample {
  count: number;
  sum: number;
  squares: number;
}

/** Two-sided. Both samples are given the greater variance, since a skewed one often understates its own. */
export function meansDifferP(a: Sample, b: Sample, difference = a.sum / a.count - b.sum / b.count): number {
  const variance = ({ count, sum, squares }: Sample): number =>
    Math.max(0, squares / count - (sum / count) ** 2);
  const error = Math.sqrt(Math.max(variance(a), variance(b)) * (1 / a.count + 1 / b.count));
  return Math.min(1, 2 * studentTail(Math.abs(difference) / error, Math.min(a.count, b.count) - 1));
}
