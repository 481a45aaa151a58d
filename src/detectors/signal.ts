import type { Finding, Severity } from "../common/finding.js";
import { DISTANCE, LINEAR, type Scale } from "../stats/scale.js";

/** What the model's history says of one number in one window, in the number's own units. */
export interface Usual {
  centre: number;
  low: number;
  high: number;
  /** The least and most that the centre could be, where a window lies across two times of day. */
  centres: [low: number, high: number];
  /** What this time of day and week brings, whatever the latest windows did. Absent without a cycle. */
  seasonal?: number;
}

/** What a number means once it is both large enough to matter and beyond sampling error. */
export interface Effect extends Pick<Finding, "reason" | "faults" | "segment"> {
  status: Severity;
  /** Added to the reason when another effect on the subject leads. */
  also?: string;
  metrics?: Finding["metrics"];
  /** The share of rows that a fault touches, where that is known. */
  share?: number;
  /** No healthy feed could show it, whatever its cycles. It pages during the warm-up, and is never learned. */
  unmistakable?: boolean;
  /** A changing world does this too, so it is a break only while the other columns stand still. */
  plausible?: boolean;
  /** Rows drawn from a moved population can look the same, and in a model that never wanders that is likelier. */
  unlessSteady?: boolean;
  /** It does harm only if the column has moved as well. Otherwise it is a warning, and settles. */
  needsMove?: boolean;
  /** Ordinary turnover, such as a few new categories. It is shown as a bad day, and learned. */
  turnover?: boolean;
  /** Once it has lasted this long, it is learned as the new level. */
  settleAfter?: number;
}

/** One number that a detector measures in every window. The calibration learns what is usual for it. */
export interface Signal {
  /** Its name among the finding's metrics, and in the history. */
  metric: string;
  /** NaN where there is nothing to learn. The effect then decides alone. */
  value: number;
  scale: Scale;
  /** The value's standard error, on its scale. */
  error: number;
  /** About the least change that matters, on its scale. A number that often strays this far has bad days. */
  matters: number;
  /** Where trouble lies. */
  side: "high" | "low" | "both";
  /** Whether trouble is a fault in the feed or in serving, worse answers, or only different inputs. */
  kind: "break" | "loss" | "drift";
  /** The baseline's own value. A number that has one can decay. */
  reference?: number;
  /** Whether it is compared with the latest windows, and not with all of them. */
  recent?: boolean;
  /**
   * For a count, where what is flagged at the same time on most days is a cycle, as a quiet night is. Nothing is
   * expected at the times when its error is usually over `idle`.
   */
  recurs?: { idle: number };
  /** How far from the reference an honest window may lie, where the history is too short to show it. */
  leeway?: number;
  /** Whether the column's rows are alike within a window, so that one window is little evidence. */
  clumped?: boolean;
  /** How much time its rows cover, where that may be more than the window. */
  reach?: number;
  /** The user wrote the limits, so they apply whatever is usual. */
  written?: boolean;
  /** The value in words: "12% missing". */
  words?(value: string): string;
  format?(value: number): string;
  /** Asked only of an unusual value. A signal without one is only learned. */
  effect?: ((usual: Usual | undefined) => Effect | undefined) | undefined;
}

/** Begins the metric of a signal that was measured over a thin window and earlier ones together. */
export const WIDENED = "widened_";

export function isWidened(metric: string): boolean {
  return metric.startsWith(WIDENED);
}

/** The same number's name in a window by itself. */
export function plainMetric(metric: string): string {
  return isWidened(metric) ? metric.slice(WIDENED.length) : metric;
}

/** A finding, before the detector's name is put on it. */
export type Report = Omit<Finding, "detector" | "subject">;

/** What a detector has measured of one subject. */
export interface Measurement {
  subject: string;
  /** The first one's usual range is shown while none is flagged. */
  signals: Signal[];
  /** The finding while no signal is flagged. A flagged one's effect is laid over it. */
  report(usualOf: (metric: string) => Usual | undefined): Report;
}

/** A verdict as an effect; none unless it is a problem. */
export function effectOf(verdict: Pick<Finding, "status" | "reason"> | undefined): Effect | undefined {
  if (verdict?.status !== "warning" && verdict?.status !== "critical") return undefined;
  return { status: verdict.status, reason: verdict.reason };
}

/** A verdict that no history bears on, such as one on a limit that the user wrote. */
export function uncalibrated(
  metric: string,
  options: Pick<Signal, "kind" | "written">,
  effect: () => Effect | undefined,
): Signal {
  return { metric, value: Number.NaN, scale: LINEAR, error: 0, matters: 0, side: "high", effect, ...options };
}

/** A subject that has nothing to calibrate. */
export function reported({ subject, ...report }: Omit<Finding, "detector">): Measurement {
  return { subject, signals: [], report: () => report };
}

/** A number whose sampling error has been taken off already. */
export function excessSignal(
  metric: string,
  value: number,
  matters: number,
  effect: Signal["effect"],
): Signal {
  return {
    metric,
    value: Math.max(0, value),
    reference: 0,
    scale: DISTANCE,
    error: matters / 10,
    matters,
    side: "high",
    kind: "loss",
    words: (excess) => `${excess} beyond chance`,
    effect,
  };
}
