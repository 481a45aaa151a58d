import { entry } from "../../common/collections.js";
import { cellMean, type Histogram, quantile } from "../../stats/histogram.js";

/** Of the span between the baseline's 5th and 95th percentiles: under a tenth of a normal deviation. */
const TOLERANCE = 0.025;
/** Covers a trip through a 32-bit float. */
const ROUNDING = 1e-6;

/** By a baseline's counts, which never change. */
const tolerances = new WeakMap<Float64Array, number>();

/** The nearest cell in a direction that has rows; -1 if none has. */
function nextOccupied(counts: Float64Array, cell: number, step: 1 | -1): number {
  for (let other = cell + step; other >= 0 && other < counts.length; other += step)
    if ((counts[other] as number) > 0) return other;
  return -1;
}

/**
 * Counts values that lie a hair beside a baseline value as that value. Otherwise 40 arriving as
 * 40.000001 would move a whole tie into another cell, and look like a large shift.
 */
export function snapToBaseline(baseline: Histogram, current: Histogram): Float64Array {
  const near = entry(
    tolerances,
    baseline.counts,
    () => TOLERANCE * ((quantile(baseline, 0.95) ?? 0) - (quantile(baseline, 0.05) ?? 0)),
  );
  const distance = (cell: number, value: number): number =>
    cell === -1 ? Number.POSITIVE_INFINITY : Math.abs(cellMean(baseline, cell) - value);
  let { counts } = current;
  for (let cell = 0; cell < counts.length; cell++) {
    const count = current.counts[cell] as number;
    if (count === 0 || (baseline.counts[cell] as number) > 0) continue;
    const value = cellMean(current, cell);
    const below = nextOccupied(baseline.counts, cell, -1);
    const above = nextOccupied(baseline.counts, cell, 1);
    const nearest = distance(below, value) < distance(above, value) ? below : above;
    if (
      nearest === -1 ||
      distance(nearest, value) > Math.max(near, ROUNDING * Math.min(Math.abs(value), 1e3))
    )
      continue;
    if (counts === current.counts) counts = counts.slice();
    (counts[nearest] as number) += count;
    counts[cell] = 0;
  }
  return counts;
}
