import { total } from "./histogram.js";

// Each takes two samples' counts in the same bins, and is null when either sample is empty.

const SHARE_FLOOR = 1e-6;

function sumOverShares(
  baseline: ArrayLike<number>,
  current: ArrayLike<number>,
  floor: number,
  term: (before: number, now: number) => number,
): number | null {
  const [n, m] = [total(baseline), total(current)];
  if (n === 0 || m === 0) return null;
  let result = 0;
  for (let bin = 0; bin < baseline.length; bin++) {
    result += term(Math.max(floor, (baseline[bin] ?? 0) / n), Math.max(floor, (current[bin] ?? 0) / m));
  }
  return result;
}

/** The population stability index. */
export function psi(baseline: ArrayLike<number>, current: ArrayLike<number>): number | null {
  return sumOverShares(
    baseline,
    current,
    SHARE_FLOOR,
    (before, now) => (now - before) * Math.log(now / before),
  );
}

/** The Kullback-Leibler divergence of the current sample from the baseline, in nats. */
export function kl(baseline: ArrayLike<number>, current: ArrayLike<number>): number | null {
  return sumOverShares(baseline, current, SHARE_FLOOR, (before, now) => now * Math.log(now / before));
}

/** The Jensen-Shannon distance in base 2, from 0 to 1. */
export function jensenShannon(baseline: ArrayLike<number>, current: ArrayLike<number>): number | null {
  const bits = (share: number, other: number): number =>
    share === 0 ? 0 : share * Math.log2((2 * share) / (share + other));
  const twice = sumOverShares(baseline, current, 0, (before, now) => bits(before, now) + bits(now, before));
  return twice === null ? null : Math.sqrt(Math.min(1, Math.max(0, twice / 2)));
}

/** The share of rows that would have to change bins, less what sampling alone would make it. */
export function totalVariation(baseline: readonly number[], current: readonly number[]): number {
  const [n, m] = [total(baseline), total(current)];
  const noise = (2 / Math.PI) * (1 / n + 1 / m);
  const gaps = baseline.map((count, bin) => {
    const share = count / n;
    return Math.abs((current[bin] ?? 0) / m - share) - Math.sqrt(noise * share * (1 - share));
  });
  return Math.max(0, total(gaps) / 2);
}
