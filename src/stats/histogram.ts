/**
 * Values counted on a grid of g points, in 2g + 1 cells: cell 0 is below the grid, cell 2i + 1 is
 * exactly `grid[i]`, and cell 2i + 2 is the gap above it. Ties on the grid are therefore exact.
 */
export interface Histogram {
  grid: readonly number[];
  counts: Float64Array;
  /** Each cell's sum of value − anchor. The anchor is the grid point at or below; `grid[0]` for cell 0. */
  offsets: Float64Array;
}

/** Apart from `total`, so that this loop, the hottest of an evaluation, is compiled for one kind of array. */
export function totalBetween(cells: Float64Array, start: number, end = cells.length): number {
  let rows = 0;
  for (let cell = start, last = Math.min(end, cells.length); cell < last; cell++)
    rows += cells[cell] as number;
  return rows;
}

export function total(counts: ArrayLike<number>): number {
  if (counts instanceof Float64Array) return totalBetween(counts, 0);
  let rows = 0;
  for (let cell = 0; cell < counts.length; cell++) rows += counts[cell] ?? 0;
  return rows;
}

export function largest(counts: Float64Array): number {
  let most = 0;
  for (let cell = 0; cell < counts.length; cell++)
    if ((counts[cell] as number) > most) most = counts[cell] as number;
  return most;
}

/** Whether some values lie between the grid's points, as they do in a baseline with too many to list. */
export function fillsGaps(counts: Float64Array): boolean {
  for (let cell = 0; cell < counts.length; cell += 2) if (counts[cell] !== 0) return true;
  return false;
}

function anchorOf({ grid }: Histogram, cell: number): number {
  return grid[Math.max(0, cell - 1) >> 1] ?? 0;
}

/** An empty cell gives its anchor. */
export function cellMean(histogram: Histogram, cell: number): number {
  return anchorOf(histogram, cell) + (histogram.offsets[cell] ?? 0) / (histogram.counts[cell] || 1);
}

export function mean(histogram: Histogram): number | null {
  const rows = total(histogram.counts);
  if (rows === 0) return null;
  let result = 0;
  for (let cell = 0; cell < histogram.counts.length; cell++)
    result += ((histogram.counts[cell] as number) / rows) * cellMean(histogram, cell);
  return result;
}

/** Takes a gap's values to be spread evenly around their mean, as widely as the gap allows. */
function valueInCell(histogram: Histogram, cell: number, share: number): number {
  const centre = cellMean(histogram, cell);
  const [low, high] = [histogram.grid[cell / 2 - 1], histogram.grid[cell / 2]];
  if (low === undefined || high === undefined) return centre;
  const value = centre + (2 * share - 1) * Math.min(centre - low, high - centre);
  // Whole edges and a whole sum all but prove that the values are whole too.
  const whole = high - low > 1 && [low, high, histogram.offsets[cell]].every(Number.isInteger);
  return whole ? Math.round(value) : value;
}

function orderStatistic(histogram: Histogram, rank: number): number {
  let below = 0;
  for (let cell = 0; cell < histogram.counts.length; cell++) {
    const count = histogram.counts[cell] as number;
    if (rank < below + count) return valueInCell(histogram, cell, (rank - below + 0.5) / count);
    below += count;
  }
  return Number.NaN;
}

/** Interpolates linearly between ranks, as NumPy does. Exact where the values lie on the grid. */
export function quantile(histogram: Histogram, level: number): number | null {
  const rows = total(histogram.counts);
  if (rows === 0) return null;
  const rank = level * (rows - 1);
  const low = orderStatistic(histogram, Math.floor(rank));
  const high = orderStatistic(histogram, Math.ceil(rank));
  return low + (rank - Math.floor(rank)) * (high - low);
}

/** Counts between rising `edges`, which are grid points. Bins are closed on the left; the outer two are open. */
export function binCounts({ grid, counts }: Histogram, edges: readonly number[]): number[] {
  const starts = [0, ...edges.map((edge) => 2 * grid.indexOf(edge) + 1)];
  return starts.map((start, bin) => totalBetween(counts, start, starts[bin + 1]));
}
