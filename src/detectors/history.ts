import { DAY, type Span } from "../common/time.js";
import type { Finding } from "./finding.js";

export type PastFinding = Omit<Finding, "reason">;

export interface PastWindow extends Span {
  findings: PastFinding[];
}

/** Detectors with a few subjects each, whose past findings are kept at hand for trends and cycles. */
const REMEMBERED = new Set(["traffic", "latency", "errors", "confidence", "metric"]);

const RECENT_WINDOWS = 48;
const DAYS_BACK = [1, 2, 3, 4, 5, 6, 7, 14, 21, 28];

export function toPastWindow(window: Span, findings: readonly Finding[]): PastWindow {
  const kept = findings.filter(({ detector }) => REMEMBERED.has(detector));
  return {
    ...window,
    findings: kept.map(({ detector, subject, version, status, rows, metrics }) => ({
      ...{ detector, subject, version, status, rows, metrics },
    })),
  };
}

/**
 * The ends of the earlier windows that detectors are shown, oldest first: the latest ones, back to
 * back, and the same time on earlier days, with the window on either side.
 */
export function historyTimes({ start, end }: Span): number[] {
  const length = end - start;
  const recent = Array.from({ length: RECENT_WINDOWS }, (_, index) => start - index * length);
  const sameTime = DAYS_BACK.flatMap((days) => [-length, 0, length].map((shift) => end - days * DAY + shift));
  return [...new Set([...recent, ...sameTime])].filter((time) => time <= start).sort((a, b) => a - b);
}

/** For each of those times, the latest evaluated window that ended at it or less than a window before. */
export function pickHistory(window: Span, sortedEnds: readonly number[]): number[] {
  const picked = new Set<number>();
  let next = 0;
  for (const time of historyTimes(window)) {
    while ((sortedEnds[next] ?? Number.POSITIVE_INFINITY) <= time) next++;
    const end = sortedEnds[next - 1];
    if (end !== undefined && time - end < window.end - window.start) picked.add(end);
  }
  return [...picked];
}

/** One earlier window's finding. */
export type PastPoint = PastFinding & Span;

/** The earlier findings of a detector that has one subject, oldest first. */
export function pastOf(history: readonly PastWindow[], detector: string, version = ""): PastPoint[] {
  return history.flatMap(({ start, end, findings }) =>
    findings
      .filter((finding) => finding.detector === detector && (finding.version ?? "") === version)
      .map((finding) => ({ ...finding, start, end })),
  );
}

/** Those of the latest windows. */
export function recentOf(past: readonly PastPoint[], { start, end }: Span): PastPoint[] {
  return past.filter((point) => point.end > start - RECENT_WINDOWS * (end - start));
}

/** Those of the same time of day, the given numbers of days before; oldest first. */
export function sameTimeOf(past: readonly PastPoint[], { start, end }: Span, days = DAYS_BACK): PastPoint[] {
  return past.filter((point) =>
    days.some((back) => Math.abs(point.end + back * DAY - end) <= (end - start) / 2),
  );
}
