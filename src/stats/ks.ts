import { total } from "./histogram.js";

/**
 * The Kolmogorov-Smirnov distance between two samples counted in the same ordered cells. It falls
 * short of the exact one by at most the baseline's share in one gap. Null when either sample is empty.
 */
export function ksDistance(baseline: ArrayLike<number>, current: ArrayLike<number>): number | null {
  const [n, m] = [total(baseline), total(current)];
  if (n === 0 || m === 0) return null;
  let [before, now, distance] = [0, 0, 0];
  for (let cell = 0; cell < baseline.length; cell++) {
    before += baseline[cell] ?? 0;
    now += current[cell] ?? 0;
    distance = Math.max(distance, Math.abs(before / n - now / m));
  }
  return distance;
}
