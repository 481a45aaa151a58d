import { sum } from "../common/collections.js";
import type { Moments } from "./moments.js";

export type Sums = Pick<Moments, "count" | "sum" | "squares">;

/** Two groups' values over a stretch in which a row's chance of being in either did not change. */
export type Stratum = readonly [first: Sums, second: Sums];

export interface Contrast {
  /** The means, with the strata weighted alike in both. */
  first: number;
  second: number;
  /** Of the smaller group, in the strata that hold both. */
  rows: number;
  /** `first - second` is within this of the truth at every look at once, but for the chance `alpha`. */
  radius: number;
}

/** Below this many rows a side, a mean is too far from normal for the interval to hold. */
export const MIN_ROWS = 50;

/** The mixture's prior, in rows. It makes the interval tightest at about a thousand, and costs little elsewhere. */
const PRIOR_ROWS = 100;

/**
 * A confidence sequence for a difference of means: Robbins's normal mixture, with estimated variance.
 * Groups are compared only within a stratum, under Mantel-Haenszel weights, so a split that changes
 * along with the traffic cannot pass for an effect. `binary` values are all 0 or 1.
 */
export function contrast(strata: readonly Stratum[], alpha: number, binary: boolean): Contrast | undefined {
  const shared = strata.filter(([a, b]) => a.count > 0 && b.count > 0);
  const weightOf = ([a, b]: Stratum): number => (a.count * b.count) / (a.count + b.count);
  const weight = sum(shared.map(weightOf));
  const group = (side: 0 | 1): { mean: number; variance: number; rows: number } => {
    const average = (part: "sum" | "squares"): number =>
      sum(shared.map((each) => (weightOf(each) * each[side][part]) / each[side].count)) / weight;
    const mean = average("sum");
    // Two imagined rows of each kind, so that having seen no failure is not certainty of none.
    const share = (mean * weight + 2) / (weight + 4);
    const variance = binary ? share * (1 - share) : Math.max(0, average("squares") - mean ** 2);
    return { mean, variance, rows: sum(shared.map((each) => each[side].count)) };
  };
  const [first, second] = [group(0), group(1)];
  // The larger variance, since a small group that has yet to meet a rare value understates its own.
  const variance = Math.max(first.variance, second.variance) / weight;
  const penalty = (1 + PRIOR_ROWS / weight) * Math.log((1 + weight / PRIOR_ROWS) / alpha ** 2);
  const radius = Math.sqrt(variance * penalty);
  if (!Number.isFinite(radius)) return undefined;
  return { first: first.mean, second: second.mean, rows: Math.min(first.rows, second.rows), radius };
}
