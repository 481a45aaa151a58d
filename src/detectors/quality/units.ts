import { maxBy } from "../../common/collections.js";
import { formatChange, formatShare } from "../../common/text.js";
import { cellMean, type Histogram, mean, quantile, total } from "../../stats/histogram.js";
import type { Fault } from "./fault.js";
import { cellsWhere, type Numbers } from "./numbers.js";
import { cumulative, riseP } from "./shares.js";

// A step in a column is found by its shape, whatever the factor. This names the factor, and stands in
// where there is no history to show a step.
//
// It does so by fitting the window as a mixture: some of the baseline as it
// is, and the rest multiplied by a known factor. Zeros are left out, being the same in any unit.

const DECIMAL = [10, 100, 1000, 1e4, 1e6, 1e9];
const TIME = [7, 12, 24, 60, 365, 3600, 86_400];
/** Pounds, inches, feet and bytes. Smaller factors cannot be told from honest growth. */
const MEASURES = [2.2, 2.54, 3.28, 1024 ** 2];
const FACTORS = [...DECIMAL, ...TIME, ...MEASURES].flatMap((factor) => [factor, 1 / factor]);
/** Below this, rounding or growth can mimic a factor, so more is asked of it. */
const LARGE_FACTOR = 7;
/** Converted values are often rounded, and factors with them. */
const SLACK = 0.01;
/** In deviations. */
const SHIFT_SLACK = 0.05;
const MIN_ROWS = 3;
/** How far a fit may be off: in shape (arcsine of a share), in that over the misfit without it, and in mean logarithm. */
const FIT = { shape: 0.04, left: 0.4, level: 0.07, standardErrors: 3.5 };
/** How many deviations of the logarithm a factor must span; more if every value is one the baseline could hold. */
const SEPARATION = { novel: 1, whole: 2, partial: 3 };

interface Point {
  value: number;
  share: number;
}

/** A column's non-zero values. */
interface Outline {
  histogram: Histogram;
  rows: number;
  /** The share up to and including each cell. */
  below: Float64Array;
}

interface Sample extends Outline {
  points: Point[];
}

function outlineOf(histogram: Histogram): Outline {
  const counts = cellsWhere(histogram, (value) => value !== 0);
  return { histogram: { ...histogram, counts }, rows: total(counts), below: cumulative(counts) };
}

function withPoints(outline: Outline): Sample {
  const { histogram, rows } = outline;
  const points = [...histogram.counts].flatMap((count, cell) =>
    count > 0 ? [{ value: cellMean(histogram, cell), share: count / rows }] : [],
  );
  return { ...outline, points };
}

/** Counts rising points on a grid, as shares. */
function onGrid(grid: readonly number[], points: readonly Point[]): Histogram {
  const [counts, offsets] = [new Float64Array(2 * grid.length + 1), new Float64Array(2 * grid.length + 1)];
  let next = 0;
  for (const { value, share } of points) {
    // A huge value times a factor is infinite, which nothing past the grid's end would exceed.
    while (next < grid.length && (grid[next] ?? 0) <= value) next++;
    const anchor = grid[Math.max(0, next - 1)] ?? 0;
    const cell = 2 * next - Number(value === anchor);
    counts[cell] = (counts[cell] ?? 0) + share;
    offsets[cell] = (offsets[cell] ?? 0) + share * (value - anchor);
  }
  return { grid, counts, offsets };
}

const magnitude = (value: number): number => Math.log(Math.abs(value) || Number.MIN_VALUE);
const angle = (share: number): number => Math.asin(Math.sqrt(Math.max(0, Math.min(1, share))));

function meanLog(histogram: Histogram): number {
  const logs = histogram.counts.map((count, cell) => count && count * magnitude(cellMean(histogram, cell)));
  return total(logs) / total(histogram.counts);
}

/** The share of converted rows that best explains the window, by weighted least squares. */
function convertedShare(before: Sample, now: Outline, converted: Float64Array): number {
  let [product, square] = [0, 0];
  now.below.forEach((seen, cell) => {
    const was = before.below[cell] ?? 0;
    const step = (converted[cell] ?? 0) - was;
    const weight = 1 / (seen * (1 - seen) + 0.01);
    product += weight * step * (seen - was);
    square += weight * step * step;
  });
  return square > 0 ? Math.max(0, Math.min(1, product / square)) : 0;
}

/** How far the window lies outside the band between two running shares, when `share` of its rows follow them. */
function misfit(before: Sample, now: Sample, share: number, least: Point[], most: Point[]): number {
  const [low, high] = [least, most].map((points) =>
    cumulative(onGrid(before.histogram.grid, points).counts).map((moved, cell) =>
      angle((1 - share) * (before.below[cell] ?? 0) + share * moved),
    ),
  );
  return Math.max(
    0,
    ...now.below.map((seen, cell) =>
      Math.max((low?.[cell] ?? 0) - angle(seen), angle(seen) - (high?.[cell] ?? 0)),
    ),
  );
}

/** The rival explanation: every value has moved by the same amount. */
function shiftMisfit(before: Sample, now: Sample, deviation: number): number {
  const shift = (mean(now.histogram) ?? 0) - (mean(before.histogram) ?? 0);
  const moved = (slack: number): Point[] =>
    before.points.map(({ value, share }) => ({ value: value + shift + slack * deviation, share }));
  return misfit(before, now, 1, moved(SHIFT_SLACK), moved(-SHIFT_SLACK));
}

function fitMixture(before: Sample, now: Sample, factor: number) {
  const { grid } = before.histogram;
  const moved = (slack: number): Point[] =>
    before.points.map(({ value, share }) => ({ value: factor * (value + slack * Math.abs(value)), share }));
  const share = convertedShare(before, now, cumulative(onGrid(grid, moved(0)).counts));
  const shape = misfit(before, now, share, moved(SLACK), moved(-SLACK));
  const weighted = (points: Point[], weight: number): Point[] =>
    points.map((point) => ({ value: point.value, share: point.share * weight }));
  const mixture = [...weighted(before.points, 1 - share), ...weighted(moved(0), share)];
  const level =
    meanLog(
      onGrid(
        grid,
        mixture.sort((a, b) => a.value - b.value),
      ),
    ) - meanLog(now.histogram);
  return { factor, share, shape, level: Math.abs(level) };
}

/** Where the two samples differ most, and the chance of that. */
function departure(before: Outline, now: Outline) {
  const gap = (cell: number): number => angle(now.below[cell] ?? 0) - angle(before.below[cell] ?? 0);
  const cell = maxBy(now.below.keys(), (each) => Math.abs(gap(each))) ?? 0;
  const tail = ({ below, rows }: Outline) => ({
    count: rows * (gap(cell) > 0 ? (below[cell] ?? 0) : Math.max(0, 1 - (below[cell] ?? 0))),
    rows,
  });
  const p = riseP(tail(before), tail(now));
  return { distance: Math.abs(gap(cell)), p: p * 20 };
}

function describe(before: Sample, now: Sample, factor: number, share: number): string {
  const name = factor > 1 ? `×${factor.toLocaleString("en-US")}` : `÷${(1 / factor).toLocaleString("en-US")}`;
  if (share < 0.95) return `looks like a change of unit, ${name}, in about ${formatShare(share)} of rows`;
  const [was, is] = [before, now].map(({ histogram }) => quantile(histogram, 0.5) ?? 0) as [number, number];
  return `looks like a change of unit, ${name}: median of non-zero values ${formatChange(was, is)}`;
}

/** `impossible` says that the window has values that no honest move explains. */
export function unitChange(numbers: Numbers, impossible: boolean, significance: number): Fault[] {
  const { whole, expected, current } = numbers;
  const [was, is] = [outlineOf(expected), outlineOf(current)];
  if (numbers.min === numbers.max || Math.min(was.rows, is.rows) < MIN_ROWS) return [];
  const { distance, p } = departure(was, is);
  if (p > significance) return [];

  const [before, now] = [withPoints(was), withPoints(is)];
  const [n, m] = [before.rows, now.rows];
  const error = FIT.standardErrors * Math.sqrt(1 / n + 1 / m);
  const [rowsBefore, rowsNow] = [total(expected.counts), total(current.counts)];
  const zerosMoved = Math.abs(angle(before.rows / rowsBefore) - angle(now.rows / rowsNow));
  const centre = meanLog(before.histogram);
  const spread = Math.sqrt(
    total(before.points.map(({ value, share }) => share * (magnitude(value) - centre) ** 2)),
  );
  const strange = total(current.counts.filter((_, cell) => whole.counts[cell] === 0)) / now.rows;
  const fits = FACTORS.map((factor) => fitMixture(before, now, factor)).filter(
    ({ factor, share, shape, level }) => {
      const span = Math.abs(Math.log(factor));
      if (span < Math.log(LARGE_FACTOR) && (numbers.maybeCodes || (share < 0.9 && !impossible))) return false;
      if (numbers.maybeCodes && share < 0.9 && !impossible) return false;
      const novel = impossible || (strange >= share / 4 && span >= Math.log(LARGE_FACTOR));
      const separation = novel ? SEPARATION.novel : share >= 0.9 ? SEPARATION.whole : SEPARATION.partial;
      return (
        span >= separation * spread &&
        shape <= Math.min(FIT.shape + error / 2, FIT.left * distance) &&
        level <= FIT.level * share + error * spread + SLACK * span
      );
    },
  );
  const best = maxBy(fits, ({ shape, level }) => -shape - level);
  const zeroError = (FIT.standardErrors / 2) * Math.sqrt(1 / rowsBefore + 1 / rowsNow);
  if (!best || zerosMoved > 2 * FIT.shape + zeroError) return [];
  if (!impossible && shiftMisfit(before, now, numbers.deviation) <= best.shape) return [];
  const { factor, share } = best;
  const text = describe(before, now, factor, share);
  return [
    { kind: "unit_change", share, p, text, unmistakable: !numbers.clumped, metrics: { unit_factor: factor } },
  ];
}
