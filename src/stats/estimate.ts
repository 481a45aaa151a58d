import { sum } from "../common/collections.js";
import { binomialTail, studentTail } from "./tails.js";

/** A measured value, with how far the truth may lie from it. */
export interface Estimate {
  value: number;
  /** The interval that leaves a chance of `tail` on each side. */
  interval(tail: number): [low: number, high: number];
}

/** The tail beyond one standard deviation of a normal distribution. */
const ONE_DEVIATION = 0.158655;
const MANY_DEGREES = 1e4;

/** Where, between `low` and `high`, a condition that holds at `low` stops holding. */
function boundary(low: number, high: number, holds: (at: number) => boolean): number {
  let [from, to] = [low, high];
  for (let step = 0; step < 26; step++) {
    const middle = (from + to) / 2;
    if (holds(middle)) from = middle;
    else to = middle;
  }
  return (from + to) / 2;
}

/** The value that Student's t passes with a chance of `tail`. */
export function criticalValue(tail: number, degrees = MANY_DEGREES): number {
  return Math.sinh(
    boundary(0, 20, (at) => studentTail(Math.sinh(at), Math.min(degrees, MANY_DEGREES)) > tail),
  );
}

/** With Clopper and Pearson's interval, which holds however few the trials. Counts need not be whole. */
export function proportion(hits: number, trials: number): Estimate {
  const value = Math.min(1, hits / trials);
  const lowest = (count: number, tail: number): number =>
    count <= 0 ? 0 : boundary(0, count / trials, (chance) => binomialTail(count, trials, chance) < tail);
  return {
    value,
    interval: (tail) => [lowest(value * trials, tail), 1 - lowest((1 - value) * trials, tail)],
  };
}

/** The mean of values that are never negative. The interval is drawn on the log scale, since they are skewed. */
export function positiveMean(rows: number, total: number, squares: number): Estimate {
  const value = total / rows;
  return {
    value,
    interval(tail) {
      if (rows < 2) return [0, Number.POSITIVE_INFINITY];
      if (value === 0) return [0, 0];
      const error = Math.sqrt(Math.max(0, squares / rows / value / value - 1) / (rows - 1));
      const factor = Math.exp(criticalValue(tail, rows - 1) * error);
      return [value / factor, value * factor];
    },
  };
}

/** The mean of values of either sign. */
export function signedMean(rows: number, total: number, squares: number): Estimate {
  const value = total / rows;
  const error = Math.sqrt(Math.max(0, squares / rows - value ** 2) / (rows - 1));
  return {
    value,
    interval(tail) {
      const reach = rows < 2 ? Number.POSITIVE_INFINITY : criticalValue(tail, rows - 1) * error;
      return [value - reach, value + reach];
    },
  };
}

/** `change` must keep order, or reverse it. */
export function transformed({ value, interval }: Estimate, change: (value: number) => number): Estimate {
  return {
    value: change(value),
    interval(tail) {
      const ends = interval(tail).map(change);
      return [Math.min(...ends), Math.max(...ends)];
    },
  };
}

export function standardError({ interval }: Estimate): number {
  const [low, high] = interval(ONE_DEVIATION);
  return (high - low) / 2;
}

/** The mean of one or more independent shares, or of other estimates that lie between `bounds`. */
export function meanShare(parts: readonly Estimate[], [least, most] = [0, 1]): Estimate {
  const [first] = parts;
  if (first && parts.length === 1) return first;
  const value = sum(parts.map((part) => part.value)) / parts.length;
  return {
    value,
    interval(tail) {
      const reach = (criticalValue(tail) * Math.hypot(...parts.map(standardError))) / parts.length;
      return [Math.max(least, value - reach), Math.min(most, value + reach)];
    },
  };
}
