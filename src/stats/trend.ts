import { sum } from "../common/collections.js";
import { chiSquareTail } from "./chi-square.js";
import { studentTail } from "./tails.js";

export interface TrendPoint {
  at: number;
  value: number;
  /** The squared standard error of `value`. */
  variance: number;
}

export interface Trend {
  slope: number;
  valueAt(at: number): number;
  /** The chance of so steep a rise from sampling alone. */
  p: number;
  /** The same, judged by the readings' scatter about the line; 0 where sampling explains that scatter. */
  scatterP: number;
}

const UNUSUAL_SCATTER = 0.05;

/** The weighted least-squares line through three or more readings. */
export function fitTrend(readings: readonly TrendPoint[]): Trend {
  const weighted = (term: (reading: TrendPoint) => number): number =>
    sum(readings.map((reading) => term(reading) / reading.variance));
  const weight = weighted(() => 1);
  const [middle, level] = [weighted(({ at }) => at) / weight, weighted(({ value }) => value) / weight];
  const spread = weighted(({ at }) => (at - middle) ** 2);
  const slope = weighted(({ at, value }) => (at - middle) * (value - level)) / spread;
  const valueAt = (at: number): number => level + slope * (at - middle);
  const scatter = weighted(({ at, value }) => (value - valueAt(at)) ** 2);
  const [z, degrees] = [slope * Math.sqrt(spread), readings.length - 2];
  const twoSided = chiSquareTail(z * z, 1);
  const scattered = chiSquareTail(scatter, degrees) < UNUSUAL_SCATTER;
  return {
    slope,
    valueAt,
    p: z > 0 ? twoSided / 2 : 1 - twoSided / 2,
    scatterP: scattered ? studentTail(z / Math.sqrt(scatter / degrees), degrees) : 0,
  };
}
