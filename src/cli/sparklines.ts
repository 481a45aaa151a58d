import { type Histogram, quantile, total } from "../stats/histogram.js";
import type { CategoricalColumn, Column } from "../summary/column.js";
import { categoricalOf, numericOf, type Summary } from "../summary/summary.js";

const BARS = 12;
const HEIGHTS = "▁▂▃▄▅▆▇█";
const EMPTY_BAR = "·";
/** Evenly spaced quantiles stand in for the rows, which also keeps the last outliers from setting the scale. */
const LEVELS = Array.from({ length: 100 }, (_, index) => (index + 0.5) / 100);

function numericBars(histograms: Histogram[]): number[][] {
  const samples = histograms.map((histogram) => LEVELS.flatMap((level) => quantile(histogram, level) ?? []));
  const [low, high] = [Math.min(...samples.flat()), Math.max(...samples.flat())];
  const barOf = (value: number): number =>
    Math.min(BARS - 1, Math.floor((BARS * (value - low)) / (high - low)) || 0);
  return samples.map((sample) =>
    Array.from({ length: BARS }, (_, bar) => sample.filter((value) => barOf(value) === bar).length),
  );
}

/** The baseline's commonest categories, then all others together. */
function categoricalBars(column: CategoricalColumn, summaries: Summary[]): number[][] {
  const shown = Math.min(BARS - 1, column.categories.length);
  return summaries.map((summary) => {
    const { counts } = categoricalOf(summary, column);
    return [...counts.subarray(0, shown), total(counts.subarray(shown))];
  });
}

/** A one-line histogram of the column in each summary, all on the same axes. Blank where there are no values. */
export function sparklines(column: Column, summaries: Summary[]): string[] {
  const bars =
    column.kind === "numeric"
      ? numericBars(summaries.map((summary) => numericOf(summary, column)))
      : categoricalBars(column, summaries);
  const shares = bars.map((counts) =>
    total(counts) === 0 ? [] : counts.map((count) => count / total(counts)),
  );
  const tallest = Math.max(...shares.flat());
  const draw = (share: number): string =>
    HEIGHTS[Math.ceil((share / tallest) * HEIGHTS.length) - 1] ?? EMPTY_BAR;
  return shares.map((line) => line.map(draw).join(""));
}
