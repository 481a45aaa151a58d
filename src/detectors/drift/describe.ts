import { maxBy } from "../../common/collections.js";
import { formatChange, formatShare, quoted } from "../../common/text.js";
import { type Histogram, mean, quantile, total } from "../../stats/histogram.js";
import type { CategoricalColumn, Column } from "../../summary/column.js";
import { type CategoricalSummary, categoricalOf, numericOf, type Summary } from "../../summary/summary.js";

function describeNumeric(before: Histogram, now: Histogram): string {
  const change = (level: number): [number, number] => [
    quantile(before, level) ?? 0,
    quantile(now, level) ?? 0,
  ];
  const [low, median, high] = [change(0.1), change(0.5), change(0.9)];
  const moved = ([from, to]: [number, number]): number => to - from;
  const direction = (pair: [number, number]): string => (moved(pair) > 0 ? "moved up" : "moved down");
  const widened = moved(high) - moved(low);
  if (Math.abs(moved(median)) > Math.abs(widened) / 4) {
    return `${direction(median)}: median ${formatChange(...median)}`;
  }
  if (moved(low) * moved(high) < 0) {
    return `${widened > 0 ? "spread out" : "narrowed"}: 10th percentile ${formatChange(...low)}, 90th ${formatChange(...high)}`;
  }
  // With many ties the median stays put while the rest moves.
  const means: [number, number] = [mean(before) ?? 0, mean(now) ?? 0];
  return `${moved(means) === 0 ? "changed shape" : direction(means)}: mean ${formatChange(...means)}`;
}

function describeCategorical(
  column: CategoricalColumn,
  before: CategoricalSummary,
  now: CategoricalSummary,
): string {
  const [n, m] = [total(before.counts), total(now.counts)];
  const shares = (cell: number): [number, number] => [
    (before.counts[cell] ?? 0) / n,
    (now.counts[cell] ?? 0) / m,
  ];
  const cell = maxBy(before.counts.keys(), (each) => Math.abs(shares(each)[1] - shares(each)[0])) ?? 0;
  const name = column.categories[cell];
  const [from, to] = shares(cell);
  return `changed mix: ${name === undefined ? "unseen values" : quoted(name)} ${formatShare(from)} → ${formatShare(to)}`;
}

/** What moved, from what to what: "moved up: median 41 → 77". */
export function describeChange(column: Column, baseline: Summary, current: Summary): string {
  return column.kind === "numeric"
    ? describeNumeric(numericOf(baseline, column), numericOf(current, column))
    : describeCategorical(column, categoricalOf(baseline, column), categoricalOf(current, column));
}
