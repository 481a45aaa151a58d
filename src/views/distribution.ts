import { cellMean, type Histogram, mean, quantile, total } from "../stats/histogram.js";
import type { CategoricalColumn, Column, NumericColumn } from "../summary/column.js";
import { measureWords } from "../summary/content.js";
import { categoricalOf, numericOf, type Summary } from "../summary/summary.js";
import type { Distribution, Sample } from "./types.js";

const MOST_BINS = 32;
/** What lies further out goes to the open bins, so that a few outliers do not flatten the rest. */
const TAIL = 0.01;
const NAMED = { known: 12, unseen: 5 };

function sampleOf(
  rows: number,
  missing: number,
  counts: number[],
  statistics: Sample["statistics"] = {},
): Sample {
  const values = total(counts);
  return {
    rows,
    missing_rate: rows === 0 ? null : missing / rows,
    shares: values === 0 ? null : counts.map((count) => count / values),
    statistics,
  };
}

function isWhole(histogram: Histogram): boolean {
  return histogram.counts.every((count, cell) => {
    const centre = cellMean(histogram, cell);
    // Weighted counts are not whole themselves.
    return [centre, count * centre].some((value) => Math.abs(value - Math.round(value)) < 1e-6);
  });
}

/** Evenly spaced round numbers. Whole values get whole bins, or some would stay empty by construction. */
function edgesFor(histograms: Histogram[]): number[] {
  const ends = histograms.flatMap((each) =>
    [quantile(each, TAIL) ?? [], quantile(each, 1 - TAIL) ?? []].flat(),
  );
  if (ends.length === 0) return [];
  const [low, high] = [Math.min(...ends), Math.max(...ends)];
  const least =
    Math.max(high / MOST_BINS - low / MOST_BINS, histograms.every(isWhole) ? 1 : 0) || Math.abs(low) || 1;
  const unit = 10 ** Math.floor(Math.log10(least));
  const width = unit * ([1, 2, 5].find((times) => times * unit >= least) ?? 10);
  const first = Math.floor(low / width);
  const length = Math.floor(high / width) - first + 2;
  return Array.from({ length }, (_, index) => Number(((first + index) * width).toPrecision(15)));
}

/** A gap's values are taken to be spread evenly around their mean, as `quantile` takes them. */
function rowsBelow(histogram: Histogram, edge: number): number {
  return histogram.counts.reduce((rows, count, cell) => {
    const centre = cellMean(histogram, cell);
    const [low = centre, high = centre] = [histogram.grid[cell / 2 - 1], histogram.grid[cell / 2]];
    const reach = Math.min(centre - low, high - centre);
    const share = reach > 0 ? (edge - centre + reach) / (2 * reach) : Number(centre < edge);
    return rows + count * Math.min(1, Math.max(0, share));
  }, 0);
}

function numericDistribution(column: NumericColumn, baseline: Summary, current: Summary): Distribution {
  const edges = edgesFor([numericOf(baseline, column), numericOf(current, column)]);
  const sample = (summary: Summary): Sample => {
    const numbers = numericOf(summary, column);
    const below = [...edges.map((edge) => rowsBelow(numbers, edge)), total(numbers.counts)];
    const counts = below.map((rows, bin) => Math.max(0, rows - (below[bin - 1] ?? 0)));
    const [p5 = null, median = null, p95 = null] = [0.05, 0.5, 0.95].map((level) => quantile(numbers, level));
    return sampleOf(summary.rows, numbers.missing, counts, { mean: mean(numbers), p5, median, p95 });
  };
  const measure = measureWords(column.derived);
  return {
    kind: "numeric",
    edges,
    ...(measure && { measure }),
    baseline: sample(baseline),
    current: sample(current),
  };
}

function categoricalDistribution(
  column: CategoricalColumn,
  baseline: Summary,
  current: Summary,
): Distribution {
  const [was, now] = [categoricalOf(baseline, column), categoricalOf(current, column)];
  const [wasRows, nowRows] = [total(was.counts) || 1, total(now.counts) || 1];
  const known = column.categories
    .map((name, cell) => ({
      name,
      type: "known" as const,
      was: was.counts[cell] ?? 0,
      now: now.counts[cell] ?? 0,
    }))
    .sort((a, b) => Math.max(b.was / wasRows, b.now / nowRows) - Math.max(a.was / wasRows, a.now / nowRows));
  const unseen = [...now.unseen]
    .sort((a, b) => b[1] - a[1])
    .slice(0, NAMED.unseen)
    .map(([name, count]) => ({ name, type: "unseen" as const, was: was.unseen.get(name) ?? 0, now: count }));
  const rest = known.slice(NAMED.known);
  const rows = (bins: { was: number; now: number }[], side: "was" | "now"): number =>
    total(bins.map((bin) => bin[side]));
  const bins = [
    ...known.slice(0, NAMED.known),
    { name: "", type: "other" as const, was: rows(rest, "was"), now: rows(rest, "now") },
    ...unseen,
    {
      name: "",
      type: "other_unseen" as const,
      was: (was.counts.at(-1) ?? 0) - rows(unseen, "was"),
      now: (now.counts.at(-1) ?? 0) - rows(unseen, "now"),
    },
  ].filter((bin) => bin.was + bin.now > 0);
  const counts = (side: "was" | "now"): number[] => bins.map((bin) => bin[side]);
  return {
    kind: "categorical",
    bins: bins.map(({ name, type }) => ({ name, type })),
    baseline: sampleOf(baseline.rows, was.missing, counts("was")),
    current: sampleOf(current.rows, now.missing, counts("now")),
  };
}

/** A column in two sets of rows, in bins made for the eye. No verdict rests on them. */
export function distributionOf(column: Column, baseline: Summary, current: Summary): Distribution {
  return column.kind === "numeric"
    ? numericDistribution(column, baseline, current)
    : categoricalDistribution(column, baseline, current);
}
