import { sum } from "../common/collections.js";

/** No gap then holds more than 1/255 of the baseline, which bounds the error of KS by as much. */
const EVEN_LEVELS = 256;
const MAX_TAIL_LEVELS = 12;
const MAX_POINTS = 420;
/** What broken feeds send in place of a value. */
const SENTINELS = [-1, 0];
/** In deviations. Wasserstein errs only inside one gap at a time, by less than half its width. */
const FINEST_FILL = 0.02;
const OUTER = { points: 28, firstDeviations: 0.1, growth: 1.4 };
const FINE = { growth: 1.01, decadesBelow: 2, decadesAbove: 3 };

function steps(count: number): number[] {
  return Array.from({ length: count }, (_, index) => index);
}

function sortedDistinct(points: readonly number[]): number[] {
  return [...new Set(points.filter(Number.isFinite))].sort((a, b) => a - b);
}

/** The baseline quantiles to put on the grid: even ones, and halving ones into each tail. */
export function quantileLevels(rows: number): number[] {
  const step = 1 / (EVEN_LEVELS - 1);
  const tail = steps(MAX_TAIL_LEVELS)
    .map((index) => step / 2 ** (index + 1))
    .filter((level) => level * rows >= 1);
  const even = steps(EVEN_LEVELS).map((index) => index / (EVEN_LEVELS - 1));
  return sortedDistinct([...even, ...tail, ...tail.map((level) => 1 - level)]);
}

/** At most `budget` points that split the widest gaps evenly. */
function fillPoints(points: readonly number[], deviation: number, budget: number): number[] {
  const gaps = points.slice(1).map((high, index) => {
    const low = points[index] ?? high;
    return { low, width: Number.isFinite(high - low) ? high - low : 0 };
  });
  const splits = (width: number, step: number): number => Math.max(0, Math.ceil(width / step) - 1);
  let step = FINEST_FILL * deviation;
  if (!(step * 1.05 > step)) return [];
  while (sum(gaps.map(({ width }) => splits(width, step))) > Math.max(0, budget)) step *= 1.05;
  return gaps.flatMap(({ low, width }) => {
    const count = splits(width, step);
    return steps(count).map((index) => low + (width / (count + 1)) * (index + 1));
  });
}

/** Ever wider steps away from the baseline's range, so that values far outside it can still be described. */
function outerPoints(values: readonly number[], deviation: number): number[] {
  const [low = 0, high = 0] = [values[0], values.at(-1)];
  const scale = deviation || Math.abs(high) || 1;
  const whole = values.every(Number.isInteger);
  return steps(OUTER.points).flatMap((index) => {
    const exact = scale * OUTER.firstDeviations * OUTER.growth ** index;
    const distance = whole ? Math.ceil(exact) : exact;
    return [low - distance, high + distance];
  });
}

/** Steps of 1% around the middle value, so that any percentile among them is known within 1%. */
function finePoints(values: readonly number[]): number[] {
  const positive = values.filter((value) => value > 0);
  const lowest = (positive[positive.length >> 1] ?? 100) / 10 ** FINE.decadesBelow;
  const count = Math.ceil((FINE.decadesBelow + FINE.decadesAbove) / Math.log10(FINE.growth));
  return steps(count + 1).map((index) => lowest * FINE.growth ** index);
}

export interface BaselineSpread {
  /** The baseline's distinct values if they are few, and otherwise its quantiles at `quantileLevels`. */
  values: readonly number[];
  deciles: readonly number[];
  deviation: number;
  /** For latency, whose percentiles matter in relative terms. Adds about 1,200 points. */
  fine?: boolean;
}

/** The rising points that a column's values are counted on and between. */
export function buildGrid({ values, deciles, deviation, fine = false }: BaselineSpread): number[] {
  const seen = sortedDistinct(values);
  const inner = sortedDistinct([...seen, ...deciles]);
  const fixed = [...inner, ...SENTINELS, ...outerPoints(seen, deviation)];
  const extra = fine ? finePoints(seen) : fillPoints(inner, deviation, MAX_POINTS - fixed.length);
  return sortedDistinct([...fixed, ...extra]);
}
