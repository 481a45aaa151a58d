import { sum } from "../common/collections.js";
import { type Estimate, proportion } from "./estimate.js";

/** The rows whose scores share a cell. Counts need not be whole. */
export interface RankedCell {
  positives: number;
  negatives: number;
  /** How many equal rows those two amount to, where they are sums of weights. */
  rows?: [positives: number, negatives: number];
  /** The positives' mean place in the cell less the negatives', in cell widths. */
  lead: number;
}

/** The chance that a cell's positive outscores its negative: exact for one of each, else for even slopes. */
function winsWithin({ lead, ...cell }: RankedCell): number {
  const [positives, negatives] = cell.rows ?? [cell.positives, cell.negatives];
  return (
    0.5 + (positives === 1 && negatives === 1 ? Math.sign(lead) / 2 : Math.max(-0.5, Math.min(0.5, lead)))
  );
}

/** The area under the ROC curve of cells in rising order of score; undefined without both kinds of row. */
export function rocAuc(cells: readonly RankedCell[]): Estimate | undefined {
  const positives = sum(cells.map((cell) => cell.positives));
  const negatives = sum(cells.map((cell) => cell.negatives));
  if (positives === 0 || negatives === 0) return undefined;
  let [negativesBelow, positivesAbove, area, positiveSquares, negativeSquares] = [0, positives, 0, 0, 0];
  for (const cell of cells) {
    const wins = winsWithin(cell);
    positivesAbove -= cell.positives;
    const beats = (negativesBelow + wins * cell.negatives) / negatives;
    const beaten = (positivesAbove + wins * cell.positives) / positives;
    area += (cell.positives * beats) / positives;
    positiveSquares += (cell.positives * beats ** 2) / positives;
    negativeSquares += (cell.negatives * beaten ** 2) / negatives;
    negativesBelow += cell.negatives;
  }
  // DeLong's variance, turned into the trials of a share that is as sure. A handful of rows can show
  // no variance at all, so the trials are capped at what random scores would give.
  const variance = (positiveSquares - area ** 2) / positives + (negativeSquares - area ** 2) / negatives;
  const most = (3 * positives * negatives) / (positives + negatives);
  const trials = variance > 1e-15 ? Math.min(most, (area * (1 - area)) / variance) : most;
  return proportion(area * trials, trials);
}

/** The order within a cell is not known, and precision is followed through it in this many steps. */
const STEPS_IN_CELL = 16;

/** scikit-learn's average precision of cells in rising order of score; undefined without a positive. */
export function averagePrecision(cells: readonly RankedCell[]): Estimate | undefined {
  const positives = sum(cells.map((cell) => cell.positives));
  if (positives === 0) return undefined;
  // Where no cell's two kinds of row differ in their mean score, the scores are rounded and each cell is one tie.
  const areTied = cells.every(({ lead }) => Math.abs(lead) < 1e-9);
  let [hits, misses, area] = [0, 0, 0];
  for (const cell of cells.toReversed()) {
    const isTie = areTied || (cell.positives > 0 && cell.negatives > 0 && Math.abs(cell.lead) < 1e-9);
    const rows = cell.rows?.[0] ?? cell.positives;
    const steps = isTie ? 1 : Math.min(STEPS_IN_CELL, Math.ceil(rows) || 1);
    for (let step = 0; step < steps && cell.positives > 0; step++) {
      const through = (step + 0.5) / steps;
      const own = isTie ? cell.positives : through * cell.positives + cell.positives / Math.max(1, rows) / 2;
      // The share of the cell's negatives that come first: a curve whose mean is what the cell's ROC area implies.
      const lost = 1 - winsWithin(cell);
      const ahead = isTie ? 1 : steps === 1 ? lost : through ** ((1 - lost) / lost);
      area += ((cell.positives / steps) * (hits + own)) / (hits + own + misses + ahead * cell.negatives);
    }
    hits += cell.positives;
    misses += cell.negatives;
  }
  return proportion(area, positives);
}
