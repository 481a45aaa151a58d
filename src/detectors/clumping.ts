import { entry } from "../common/collections.js";
import { total } from "../stats/histogram.js";
import { normalScores, scoreMoments } from "../stats/normal-scores.js";
import { LINEAR } from "../stats/scale.js";
import type { Column } from "../summary/column.js";
import { countsOf, numericOf, type Summary } from "../summary/summary.js";
import type { Signal } from "./signal.js";

// In a column such as the hour or the weather, a window's rows are alike, and most of the baseline's
// variance lies between windows. Such a window is worth only a few rows, however many it has.

/** The share of the variance that must lie between windows. Less may be chance in a short history. */
const CLUMPED = 0.4;
const MIN_VALUES = 10;

const baselineVariances = new WeakMap<Float64Array, number>();

/** For categories, the chance that two rows differ. */
function varianceOf(column: Column, baseline: Summary, counts: Float64Array): number {
  if (column.kind === "numeric")
    return scoreMoments(normalScores(numericOf(baseline, column)), counts).variance;
  const rows = total(counts);
  return 1 - counts.reduce((pairs, count) => pairs + count * (count - 1), 0) / (rows * (rows - 1));
}

/** The variance within some rows, over the whole baseline's. It is only learned. */
export function varianceRatio(metric: string, column: Column, baseline: Summary, rows: Summary): Signal {
  const [whole, counts] = [countsOf(baseline, column), countsOf(rows, column)];
  const before = entry(baselineVariances, whole, () => varianceOf(column, baseline, whole));
  const value = total(counts) < MIN_VALUES ? Number.NaN : varianceOf(column, baseline, counts) / before;
  return { metric, value, scale: LINEAR, error: 0, matters: Infinity, side: "both", kind: "drift" };
}

/** The share of a column's variance that lies between windows, from their mean ratio; 0 unless it is large. */
export function clumpingOf(meanRatio: number | undefined): number {
  const between = 1 - (meanRatio ?? 1);
  return between >= CLUMPED ? between : 0;
}
