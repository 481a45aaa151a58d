import gammainc from "@stdlib/math-base-special-gammainc";
import { total } from "./histogram.js";

interface ChiSquareTest {
  statistic: number;
  p: number;
  degrees: number;
}

/** The chance that a chi-square variable is at least `statistic`. */
export function chiSquareTail(statistic: number, degrees: number): number {
  return statistic <= 0 || degrees <= 0 ? 1 : gammainc(statistic / 2, degrees / 2, true, true);
}

/**
 * The two-sample test of homogeneity, without continuity correction. Bins that are empty in both
 * samples are left out. Null when either sample is empty.
 */
export function chiSquare(baseline: ArrayLike<number>, current: ArrayLike<number>): ChiSquareTest | null {
  const [n, m] = [total(baseline), total(current)];
  if (n === 0 || m === 0) return null;
  let [statistic, degrees] = [0, -1];
  for (let bin = 0; bin < baseline.length; bin++) {
    const [before, now] = [baseline[bin] ?? 0, current[bin] ?? 0];
    if (before + now === 0) continue;
    statistic += (n * m * (before / n - now / m) ** 2) / (before + now);
    degrees++;
  }
  return { statistic, p: chiSquareTail(statistic, degrees), degrees };
}
