import { total, totalBetween } from "./histogram.js";

// The bins that decisions rest on. Unlike the reported deciles, they keep a dominant value such as
// zero apart from the rest, and are never so sparse that chance alone would fill them unevenly.

/** The first cell of each bin. */
export type Bins = number[];

export const USUAL_BINS = 10;
const SMALLEST_BIN_SHARE = 0.01;
/** Below this many baseline rows, a category's share is mostly luck, and new ones like it are normal. */
const ESTABLISHED_CATEGORY_ROWS = 10;
const MIN_EXPECTED_ROWS = 5;
/** A bin where the smaller sample has this many rows is never pooled away, however few it expected. */
const TELLING_ROWS = 10;

/** Joins neighbouring cells into bins of about `share` of the rows. A cell that large stands alone. */
export function joinCells(counts: ArrayLike<number>, share: number): Bins {
  const rows = total(counts);
  const bins = [0];
  let [filled, left] = [0, rows];
  for (let cell = 0; cell < counts.length; cell++) {
    const count = counts[cell] ?? 0;
    if (count === 0) continue;
    const full = filled + count / 2 > share * rows;
    // Beside a dominant value even a sliver is a bin: it may be the rare class that a model exists to find.
    const besideDominant = filled > 0 && Math.max(filled, count) > rows / 2;
    if (besideDominant || (full && Math.min(filled, left) >= SMALLEST_BIN_SHARE * rows)) {
      bins.push(cell);
      filled = 0;
    }
    filled += count;
    left -= count;
  }
  return bins;
}

export function numericBins(counts: Float64Array, bins = USUAL_BINS): Bins {
  return joinCells(counts, 1 / bins);
}

/** Common categories stand alone, middling ones are grouped by rank, and rare ones join the unseen. */
export function categoricalBins(counts: Float64Array): Bins {
  const known = counts.subarray(0, -1);
  const rare = known.findIndex((count) => count < ESTABLISHED_CATEGORY_ROWS);
  const established = rare === -1 ? known : known.subarray(0, rare);
  if (established.length > 0) return [...joinCells(established, 2 * SMALLEST_BIN_SHARE), established.length];
  // A small baseline in which every category recurs has seen nearly all there are, so new ones are news.
  return known.includes(1) ? [0] : [0, known.length];
}

export function countInBins(counts: Float64Array, bins: Bins): number[] {
  return bins.map((first, bin) => totalBetween(counts, first, bins[bin + 1]));
}

/** Pools neighbouring bins until the smaller sample expects enough rows in each for a chi-square test. */
export function poolSparse(baseline: readonly number[], current: readonly number[]): [number[], number[]] {
  const [n, m] = [total(baseline), total(current)];
  const needed = (MIN_EXPECTED_ROWS * (n + m)) / Math.min(n, m);
  const pools: [number, number][] = [];
  let open: [number, number] = [0, 0];
  baseline.forEach((count, bin) => {
    open = [open[0] + count, open[1] + (current[bin] ?? 0)];
    if (open[0] + open[1] < needed && open[n < m ? 0 : 1] < TELLING_ROWS) return;
    pools.push(open);
    open = [0, 0];
  });
  const [lastBaseline, lastCurrent] = pools.pop() ?? [0, 0];
  pools.push([lastBaseline + open[0], lastCurrent + open[1]]);
  return [pools.map(([count]) => count), pools.map(([, count]) => count)];
}
