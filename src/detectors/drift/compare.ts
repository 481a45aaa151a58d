import { sum } from "../../common/collections.js";
import { categoricalBins, countInBins, numericBins } from "../../stats/bins.js";
import type { Column } from "../../summary/column.js";
import type { ColumnSeasonality } from "../../summary/profile.js";
import { categoricalOf, countsOf, numericOf, type Summary } from "../../summary/summary.js";
import { adjustedKs, type Distance, pooledRankP, psiDistance } from "./distance.js";
import { snapToBaseline } from "./snap.js";

/** What one column of a window is compared with. */
export interface Reference {
  whole: Summary;
  /** The same, matched to the window's time if the column has a cycle. */
  expected: Summary;
  seasonality: ColumnSeasonality | undefined;
}

export function isMatched({ whole, expected }: Reference, column: Column): boolean {
  return countsOf(whole, column) !== countsOf(expected, column);
}

export interface Distances {
  psi: Distance;
  /** Only for numbers. */
  ks?: Distance;
}

export function compareColumn(column: Column, reference: Reference, current: Summary): Distances {
  const { whole, expected, seasonality } = reference;
  // A matched reference is exact only in the bins of its cycle.
  const cycleBins = isMatched(reference, column) ? seasonality?.bins : undefined;
  if (column.kind === "categorical") {
    const [before, now] = [categoricalOf(expected, column).counts, categoricalOf(current, column).counts];
    const bins = cycleBins ?? categoricalBins(before);
    const psi = psiDistance(countInBins(before, bins), countInBins(now, bins));
    return { psi: cycleBins ? psi : { ...psi, p: Math.max(psi.p, pooledRankP(before, now)) } };
  }
  const exact = (cells: Float64Array): Float64Array =>
    cycleBins ? Float64Array.from(countInBins(cells, cycleBins)) : cells;
  const before = exact(numericOf(expected, column).counts);
  const now = exact(snapToBaseline(numericOf(whole, column), numericOf(current, column)));
  const bins = numericBins(before, column.binCount);
  return { psi: psiDistance(countInBins(before, bins), countInBins(now, bins)), ks: adjustedKs(before, now) };
}

/**
 * The log of how much likelier a window's rows are under `expected` than if a change had lasted: the
 * change from `usual` to `earlier`, applied to `expected` so that a cycle counts on neither side.
 */
export function recoveryOdds(
  column: Column,
  reference: Reference,
  change: { usual: Summary; earlier: Summary },
  current: Summary,
): number {
  const cells = countsOf(reference.expected, column);
  const bins = column.kind === "numeric" ? numericBins(cells) : categoricalBins(cells);
  const binned = (summary: Summary): number[] => countInBins(countsOf(summary, column), bins);
  const shares = (weights: number[]): number[] => weights.map((weight) => weight / sum(weights));
  // Half a row in each bin keeps an empty one from deciding the result.
  const smoothed = (summary: Summary): number[] => shares(binned(summary).map((count) => count + 0.5));
  const [healthy, usual, earlier] = [
    smoothed(reference.expected),
    smoothed(change.usual),
    smoothed(change.earlier),
  ];
  const lasting = shares(healthy.map((share, bin) => (share * (earlier[bin] ?? 1)) / (usual[bin] ?? 1)));
  return sum(binned(current).map((rows, bin) => rows * Math.log((healthy[bin] ?? 1) / (lasting[bin] ?? 1))));
}

export function lowestP({ psi, ks }: Distances): number {
  return Math.min(psi.p, ks?.p ?? 1);
}
