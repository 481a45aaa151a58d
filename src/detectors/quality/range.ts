import { formatAtScale } from "../../common/text.js";
import { mean, quantile, total } from "../../stats/histogram.js";
import { type Fault, risen } from "./fault.js";
import { cellsWhere, type Numbers, rowsOutOfRange } from "./numbers.js";
import { sameShape } from "./shares.js";

type Bounds = [low: number, high: number];

/** An honest shift or change of scale stays within the largest of these of the baseline's extremes. */
const FAR = { deviations: 3, ofRange: 0.5, ofEdge: 0.5 };
/** A distribution that has grown by up to this factor takes those bounds with it. */
const MAX_GROWTH = 5;
/** While the other rows have not moved, this much nearer is far enough. */
const DETACHED_DEVIATIONS = 1.1;
/** A flipped sign lands this much of the mean below zero, on average; a shifted tail stays nearer. */
const NEGATIVE_DEPTH = 0.75;
/** So many ranges away, no calendar or season explains a value. */
const ABSURD_RANGES = 50;
/** The share of the values out of range that are far out of it, when they stand apart. */
const APART = 0.8;
/** Covers a trip through a 32-bit float. */
const ROUNDING = 1e-6;

function rowsOutside({ current }: Numbers, [low, high]: Bounds): number {
  return total(cellsWhere(current, (value) => value < low || value > high));
}

function farBounds({ whole, current, min, max, deviation }: Numbers): Bounds {
  const reach = (edge: number, other: number, level: number): number => {
    const growth = ((quantile(current, level) ?? 0) - other) / ((quantile(whole, level) ?? 0) - other);
    const grown = growth > 1 && growth <= MAX_GROWTH ? (growth - 1) * (max - min) : 0;
    return (
      grown + Math.max(FAR.deviations * deviation, FAR.ofRange * (max - min), FAR.ofEdge * Math.abs(edge))
    );
  };
  return [min - reach(min, max, 0.5), max + reach(max, min, 0.5)];
}

function hasImpossibleNegatives({ current, min, mean: centre }: Numbers): boolean {
  const negatives = cellsWhere(current, (value) => value < 0);
  return min >= 0 && -(mean({ ...current, counts: negatives }) ?? 0) >= NEGATIVE_DEPTH * centre;
}

/** Beyond these, a value is not the tail of a distribution that has moved. */
function plausibleBounds(numbers: Numbers): Bounds {
  const { column, expected, current, min, max, deviation, clumped } = numbers;
  if (column.role === "score" && min >= 0 && max <= 1) return [-ROUNDING, 1 + ROUNDING];
  const inside = cellsWhere(current, (value) => value >= min && value <= max);
  const unmoved = total(inside) >= total(current.counts) / 2 && sameShape(expected.counts, inside);
  const reach = DETACHED_DEVIATIONS * deviation;
  const floor = hasImpossibleNegatives(numbers) ? -ROUNDING * deviation : Number.NEGATIVE_INFINITY;
  const near: Bounds = [Math.max(floor, min - reach), max + reach];
  // A tail thins out with distance, so most of it is still close to the extreme.
  const detached = rowsOutside(numbers, near) >= rowsOutOfRange(numbers) / 2;
  return unmoved && detached && !numbers.maybeCodes && !clumped ? near : farBounds(numbers);
}

/** A constant says nothing of its column's scale, so one that moves is left to drift. */
export function outOfRange(numbers: Numbers): Fault[] {
  const { whole, current, min, max, deviation } = numbers;
  if (min === max || rowsOutOfRange(numbers) === 0) return [];
  const count = rowsOutside(numbers, plausibleBounds(numbers));
  const absurd = rowsOutside(numbers, [min - ABSURD_RANGES * (max - min), max + ABSURD_RANGES * (max - min)]);
  const span = (low = 0, high = 0): string =>
    `${formatAtScale(low, deviation)} to ${formatAtScale(high, deviation)}`;
  // A season's or a storm's values thin out beyond the range. A fault's stand apart from it, or are most rows.
  const apart = count >= Math.min(APART * rowsOutOfRange(numbers), total(current.counts) / 2);
  const fault = risen(
    "out_of_range",
    `has values well outside the baseline's ${span(min, max)} (now ${span(current.min, current.max)})`,
    { count: 0, rows: total(whole.counts) },
    { count, rows: total(current.counts) },
  );
  return [
    absurd > count / 2 ? fault : { ...fault, unmistakable: apart && !numbers.clumped, plausible: true },
  ];
}
