import { cellMean, type Histogram, quantile } from "../../stats/histogram.js";

/** Of the span between the baseline's 5th and 95th percentiles: under a tenth of a normal deviation. */
const TOLERANCE = 0.025;
/** Covers a trip through a 32-bit float. */
const ROUNDING = 1e-6;

/**
 * Counts values that lie a hair beside a baseline value as that value. Otherwise 40 arriving as
 * 40.000001 would move a whole tie into another cell, and look like a large shift.
 */
export function snapToBaseline(baseline: Histogram, current: Histogram): Float64Array {
  const near = TOLERANCE * ((quantile(baseline, 0.95) ?? 0) - (quantile(baseline, 0.05) ?? 0));
  const occupied: number[] = [];
  baseline.counts.forEach((count, cell) => {
    if (count > 0) occupied.push(cell);
  });
  const counts = current.counts.slice();
  let next = 0;
  current.counts.forEach((count, cell) => {
    while ((occupied[next] ?? Number.POSITIVE_INFINITY) < cell) next++;
    if (count === 0 || occupied[next] === cell) return;
    const value = cellMean(current, cell);
    const distance = (other: number | undefined): number =>
      other === undefined ? Number.POSITIVE_INFINITY : Math.abs(cellMean(baseline, other) - value);
    const [below, above] = [occupied[next - 1], occupied[next]];
    const nearest = distance(below) < distance(above) ? below : above;
    if (
      nearest === undefined ||
      distance(nearest) > Math.max(near, ROUNDING * Math.min(Math.abs(value), 1e3))
    )
      return;
    counts[nearest] = (counts[nearest] ?? 0) + count;
    counts[cell] = 0;
  });
  return counts;
}
