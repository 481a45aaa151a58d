import betainc from "@stdlib/math-base-special-betainc";
import { twoSampleP } from "../../stats/chi-square.js";
import { total } from "../../stats/histogram.js";

/** So many of so many rows. Either may be fractional. */
export interface Share {
  count: number;
  rows: number;
}

export function rate({ count, rows }: Share): number {
  return rows > 0 ? count / rows : 0;
}

/**
 * The chance of a share rising this far by luck: the exact conditional test of two rates, on the
 * rows that have the trait or on those that lack it. It holds for the smallest counts.
 */
export function riseP(before: Share, now: Share): number {
  const [p, q] = [rate(before), Math.min(1, rate(now))];
  if (q <= p || before.rows <= 0) return 1;
  const [n, m] = [before.rows, now.rows];
  return Math.min(betainc(m / (n + m), q * m, p * n + 1), betainc(n / (n + m), (1 - p) * n, (1 - q) * m + 1));
}

/** The same for a trait that many rows have and many lack, where that test is needlessly cautious. */
export function commonRiseP(before: Share, now: Share): number {
  if (rate(now) <= rate(before)) return 1;
  const split = ({ count, rows }: Share): number[] => [count, rows - count];
  return twoSampleP(split(before), split(now)) / 2;
}

/** The running share of rows, up to and including each cell. */
export function cumulative(counts: Float64Array): Float64Array {
  const [running, rows] = [new Float64Array(counts.length), total(counts) || 1];
  for (let cell = 0, below = 0; cell < counts.length; cell++) {
    below += counts[cell] as number;
    running[cell] = below / rows;
  }
  return running;
}

/** Whether two samples of the same cells have much the same shape, allowing for chance. */
export function sameShape(before: Float64Array, now: Float64Array): boolean {
  const [n, m] = [total(before), total(now)];
  if (n === 0 || m === 0) return false;
  const [was, is] = [cumulative(before), cumulative(now)];
  const limit = SHAPE.distance + SHAPE.standardErrors * Math.sqrt(1 / n + 1 / m);
  return was.every((share, cell) => Math.abs(share - (is[cell] ?? 0)) <= limit);
}

/** On the scale of KS, where a shift of half a deviation is about 0.2. */
const SHAPE = { distance: 0.04, standardErrors: 1.4 };
