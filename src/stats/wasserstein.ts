import { type Histogram, total } from "./histogram.js";

/**
 * The area between two distribution functions, in the values' units. The offsets give each
 * function's exact area over a gap, so the result falls short only where the two cross inside one.
 * Null when either sample is empty.
 */
export function wasserstein(baseline: Histogram, current: Histogram): number | null {
  const [n, m] = [total(baseline.counts), total(current.counts)];
  if (n === 0 || m === 0) return null;
  const { grid } = baseline;
  const offsetGap = (cell: number): number =>
    (baseline.offsets[cell] ?? 0) / n - (current.offsets[cell] ?? 0) / m;
  let [before, now, area] = [0, 0, 0];
  for (let cell = 0; cell < baseline.counts.length; cell++) {
    before += baseline.counts[cell] ?? 0;
    now += current.counts[cell] ?? 0;
    if (cell % 2 === 1) continue;
    const [low, high] = [grid[cell / 2 - 1], grid[cell / 2]];
    const width = low === undefined || high === undefined ? 0 : high - low;
    area += Math.abs((before / n - now / m) * width - offsetGap(cell));
  }
  return area;
}
