import { entry } from "../../common/collections.js";
import { formatShare } from "../../common/text.js";
import { cellMean, fillsGaps, type Histogram, total } from "../../stats/histogram.js";
import { binomialTail } from "../../stats/tails.js";
import { type Fault, isUnmistakable } from "./fault.js";
import type { Numbers } from "./numbers.js";
import { rate, type Share } from "./shares.js";

// Many numeric columns take only certain values: whole years, a list of routes' distances, a
// thermometer's steps. Almost any factor, offset or curve moves them off those values, however little it
// moves their distribution.

/** The baseline's thin ends have gaps that honest values fill. */
const END = 0.01;
/** Covers a trip through a 32-bit float. */
const ROUNDING = 1e-6;

export interface NewValues extends Share {
  /** The same by cells. Rows that share a value are no further evidence. */
  cells: Share;
}

const middles = new WeakMap<Float64Array, [first: number, last: number]>();

/** No cells at all for a column whose values are too many to be known one by one. */
function middleOf({ counts }: Histogram): [first: number, last: number] {
  if (fillsGaps(counts)) return [0, -1];
  const rows = total(counts);
  const cellAt = (level: number): number => {
    let below = 0;
    return counts.findIndex((count) => {
      below += count;
      return below >= level * rows;
    });
  };
  return [cellAt(END), cellAt(1 - END)];
}

/**
 * The rows in the middle of the baseline's range that are on none of its known values. Rows of the baseline
 * itself are counted as if they were left out of it.
 */
export function newValues(
  { whole, current }: Pick<Numbers, "whole" | "current">,
  inBaseline: boolean,
): NewValues {
  const [first, last] = entry(middles, whole.counts, () => middleOf(whole));
  const found: NewValues = { count: 0, rows: 0, cells: { count: 0, rows: 0 } };
  const isKnown = (cell: number): boolean =>
    (whole.counts[cell] ?? 0) > (inBaseline ? (current.counts[cell] ?? 0) : 0);
  const isBeside = (cell: number, point: number): boolean =>
    isKnown(point) && Math.abs(cellMean(current, cell) / cellMean(whole, point) - 1) <= ROUNDING;
  for (let cell = first; cell <= last; cell++) {
    const count = current.counts[cell] as number;
    if (count === 0) continue;
    const known = isKnown(cell) || (cell % 2 === 0 && (isBeside(cell, cell - 1) || isBeside(cell, cell + 1)));
    found.rows += count;
    found.cells.rows++;
    if (known) continue;
    found.count += count;
    found.cells.count++;
  }
  return found;
}

/** `usual` is the share that the history gives. */
export function newValuesFault({ whole }: Numbers, now: NewValues, usual: number): Fault {
  // Good-Turing: new values are as likely as those that the baseline saw once.
  const points = whole.counts.filter((count, cell) => count > 0 && cell % 2 === 1);
  const once = points.filter((count) => count === 1).length;
  const before = { count: once, rows: total(points) };
  const expected = Math.max(usual, rate(before));
  return {
    kind: "new_values",
    share: rate(now) - expected,
    p: binomialTail(now.cells.count, now.cells.rows, Math.max(expected, (once + 1) / (points.length + 1))),
    text: `has values between those of the baseline, as if converted: ${formatShare(expected)} → ${formatShare(rate(now))} of rows`,
    unmistakable: isUnmistakable(before, now) && rate(now) > 1 / 2,
  };
}

/** Whether the baseline holds only whole numbers, and has seen each of them again and again. */
export function isListOfCodes({ whole: { counts, grid } }: Numbers): boolean {
  return counts.every((count, cell) => count === 0 || (count > 1 && Number.isInteger(grid[(cell - 1) / 2])));
}
