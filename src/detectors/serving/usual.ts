import { median } from "simple-statistics";
import type { Span } from "../../common/time.js";
import { type PastPoint, recentOf, sameTimeOf } from "../history.js";

const MIN_WINDOWS = 3;

export function valuesOf(points: readonly PastPoint[], metric: string): number[] {
  return points.flatMap(({ metrics }) => metrics[metric] ?? []);
}

/**
 * What a metric has been, for a model whose baseline does not say: its median in recent healthy windows,
 * and at this time on earlier days. What is flagged at the same time on most days is a cycle, and counts.
 */
export function usualValues(past: readonly PastPoint[], window: Span, metric: string): number[] {
  const healthy = (points: PastPoint[]): PastPoint[] => points.filter(({ status }) => status === "ok");
  const recent = valuesOf(healthy(recentOf(past, window)), metric);
  const days = sameTimeOf(past, window);
  const daily = valuesOf(days.length >= MIN_WINDOWS ? days : healthy(days), metric);
  return [
    ...(recent.length >= MIN_WINDOWS ? [median(recent)] : []),
    ...(daily.length > 0 ? [median(daily)] : []),
  ];
}
