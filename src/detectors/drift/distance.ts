import { poolSparse } from "../../stats/bins.js";
import { twoSampleP } from "../../stats/chi-square.js";
import { psi } from "../../stats/divergence.js";
import { total } from "../../stats/histogram.js";
import { ksDistance } from "../../stats/ks.js";
import { ksAsymptoticP } from "../../stats/ks-significance.js";

/** How far two samples are apart beyond what sampling explains, and how likely by chance alone. */
export interface Distance {
  size: number;
  p: number;
}

/** The mean of the Kolmogorov distribution. */
const KS_BIAS = 0.8687;

/**
 * Bins ranked by a small baseline gather its lucky categories, which then seem to shrink. This
 * p-value ranks by both samples together, which favours neither.
 */
export function pooledRankP(baseline: Float64Array, current: Float64Array): number {
  const pairs = Array.from(baseline, (count, cell) => [count, current[cell] ?? 0] as const);
  pairs.sort((a, b) => b[0] + b[1] - (a[0] + a[1]));
  return twoSampleP(
    ...poolSparse(
      pairs.map(([before]) => before),
      pairs.map(([, now]) => now),
    ),
  );
}

export function psiDistance(baselineBins: readonly number[], currentBins: readonly number[]): Distance {
  const [baseline, current] = poolSparse(baselineBins, currentBins);
  // Half a row in each bin keeps one empty bin from deciding the result.
  const smoothed = (counts: number[]): number[] => counts.map((count) => count + 0.5);
  const bias = (1 / total(baseline) + 1 / total(current)) * (baseline.length - 1);
  return {
    size: Math.max(0, (psi(smoothed(baseline), smoothed(current)) ?? 0) - bias),
    p: twoSampleP(baseline, current),
  };
}

export function adjustedKs(baseline: ArrayLike<number>, current: ArrayLike<number>): Distance {
  const [n, m] = [total(baseline), total(current)];
  const distance = ksDistance(baseline, current) ?? 0;
  return {
    size: Math.max(0, distance - KS_BIAS * Math.sqrt(1 / n + 1 / m)),
    p: ksAsymptoticP(distance, n, m),
  };
}
