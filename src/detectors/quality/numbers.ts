import { entry } from "../../common/collections.js";
import { cellMean, type Histogram, mean, total, totalBetween } from "../../stats/histogram.js";
import type { NumericColumn } from "../../summary/column.js";
import { type NumericSummary, numericOf } from "../../summary/summary.js";
import type { ColumnSample } from "./fault.js";

/** With so few values a column may hold codes, whose order and distances mean little. */
const MAX_CODES = 20;

type Counted = NumericSummary & Histogram;

/** A numeric column with finite values on both sides, and what every check needs of its baseline. */
export interface Numbers {
  column: NumericColumn;
  whole: Counted;
  expected: Counted;
  current: Counted;
  clumped: boolean;
  min: number;
  max: number;
  mean: number;
  deviation: number;
  maybeCodes: boolean;
}

type Shape = Pick<Numbers, "min" | "max" | "mean" | "deviation" | "maybeCodes">;

/** By a baseline column's counts, which never change. */
const shapes = new WeakMap<Float64Array, Shape>();

function shapeOf(whole: Counted): Shape {
  const [centre, rows] = [mean(whole) ?? 0, total(whole.counts)];
  const squares = whole.counts.map((count, cell) =>
    count === 0 ? 0 : (count / rows) * (cellMean(whole, cell) - centre) ** 2,
  );
  return {
    min: whole.min ?? 0,
    max: whole.max ?? 0,
    mean: centre,
    deviation: Math.sqrt(total(squares)),
    maybeCodes: whole.counts.filter((count) => count > 0).length <= MAX_CODES,
  };
}

export function numbersOf({
  column,
  baseline,
  expected,
  current,
  clumped,
}: ColumnSample<NumericColumn>): Numbers {
  const [whole, matched] = [numericOf(baseline, column), numericOf(expected, column)];
  return {
    column,
    whole,
    clumped,
    current: numericOf(current, column),
    expected: total(matched.counts) > 0 ? matched : whole,
    ...entry(shapes, whole.counts, () => shapeOf(whole)),
  };
}

/** The counts of the cells whose values pass a test; the others are zero. */
export function cellsWhere(histogram: Histogram, test: (value: number) => boolean): Float64Array {
  const counts = histogram.counts.slice();
  for (let cell = 0; cell < counts.length; cell++) {
    if (counts[cell] !== 0 && !test(cellMean(histogram, cell))) counts[cell] = 0;
  }
  return counts;
}

/** The baseline's extremes are grid points, so this count is exact. */
export function rowsOutOfRange({ current, min, max }: Numbers): number {
  const [first, last] = [min, max].map((edge) => 2 * current.grid.indexOf(edge) + 1) as [number, number];
  return totalBetween(current.counts, 0, Math.max(0, first)) + totalBetween(current.counts, last + 1);
}
