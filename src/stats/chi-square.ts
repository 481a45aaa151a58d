import gammainc from "@stdlib/math-base-special-gammainc";
import { total } from "./histogram.js";

interface ChiSquareTest {
  statistic: number;
  p: number;
  degrees: number;
}

/** The chance that a chi-square variable with whole `degrees` is at least `statistic`. */
export function chiSquareTail(statistic: number, degrees: number): number {
  if (statistic <= 0 || degrees <= 0) return 1;
  // The library is off by up to 0.006 at thousands of degrees, so it gives only the tail for one or
  // two. Every further two add a term.
  const [x, odd] = [statistic / 2, degrees % 2 === 1];
  let shape = odd ? 0.5 : 1;
  let tail = gammainc(x, shape, true, true);
  let logTerm = shape * Math.log(x) - x - (odd ? Math.log(Math.sqrt(Math.PI) / 2) : 0);
  while (shape < degrees / 2) {
    tail += Math.exp(logTerm);
    logTerm += Math.log(x / ++shape);
  }
  return Math.min(1, tail);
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

/** The p-value of the G-test of the same hypothesis; 1 when either sample is empty. */
export function likelihoodRatioP(baseline: ArrayLike<number>, current: ArrayLike<number>): number {
  const [n, m] = [total(baseline), total(current)];
  const term = (observed: number, expected: number): number =>
    observed === 0 ? 0 : 2 * observed * Math.log(observed / expected);
  let [statistic, degrees] = [0, -1];
  for (let bin = 0; bin < baseline.length; bin++) {
    const [before, now] = [baseline[bin] ?? 0, current[bin] ?? 0];
    if (before + now === 0) continue;
    const share = (before + now) / (n + m);
    statistic += term(before, share * n) + term(now, share * m);
    degrees++;
  }
  return chiSquareTail(statistic, degrees);
}

/** In a thin bin, Pearson's test overrates a surplus and the likelihood ratio a shortfall: both must agree. */
export function twoSampleP(baseline: readonly number[], current: readonly number[]): number {
  return Math.max(chiSquare(baseline, current)?.p ?? 1, likelihoodRatioP(baseline, current));
}
