import { type Bins, countInBins, joinCells } from "../stats/bins.js";
import { total } from "../stats/histogram.js";
import type { CoarseColumn, Column } from "./column.js";
import { categoricalOf, countsOf, numericOf, type Summary } from "./summary.js";

/** Keeps a value on its side of an edge after a trip through a 32-bit float. */
const SLACK = 2e-7;

/** About `size` bins. Numbers beyond the baseline's range get bins of their own. */
export function coarseColumn(column: Column, baseline: Summary, size: number): CoarseColumn {
  const { name, role } = column;
  if (column.kind === "categorical") {
    const categories = column.categories.slice(0, 2 * size);
    return { name, role, kind: "categorical", categories, bins: [...categories.keys(), categories.length] };
  }
  const counts = countsOf(baseline, column);
  const [lowest, highest] = [counts.findIndex(Boolean), counts.findLastIndex(Boolean)];
  const bins = [...new Set([0, lowest, ...joinCells(counts, 1 / size), highest + 1])].filter(
    (cell) => cell >= 0 && cell < counts.length,
  );
  const edges = bins.slice(1).map((cell) => {
    const point = column.grid[(cell - 1) >> 1] ?? 0;
    const room = (other: number | undefined): number =>
      Math.min(Math.abs(point) * SLACK || 1e-300, Math.abs((other ?? Number.MAX_VALUE) - point) / 2);
    return cell % 2 === 1 ? point - room(column.grid[(cell - 3) / 2]) : point + room(column.grid[cell / 2]);
  });
  return { name, role, kind: "numeric", edges, bins, ...(column.derived && { derived: column.derived }) };
}

/** A summary's rows in a column's coarse bins. */
export function coarseCounts(summary: Summary, column: Column, bins: Bins): number[] {
  if (column.kind === "categorical") {
    const { counts, missing } = categoricalOf(summary, column);
    return [...countInBins(counts, bins), missing];
  }
  const { counts, missing, infinite, invalid } = numericOf(summary, column);
  return [...countInBins(counts, bins), missing + infinite + invalid];
}

export function sharesOf(counts: ArrayLike<number>): number[] {
  const rows = total(counts) || 1;
  return Array.from(counts, (count) => count / rows);
}

/** The shares of `counts`. The baseline says nothing of numbers beyond its range, so they are taken for its outermost. */
export function sharesWithinRange(
  column: Column,
  baseline: readonly number[],
  counts: readonly number[],
): number[] {
  const shares = sharesOf(counts);
  if (column.kind !== "numeric") return shares;
  const [low, high] = [baseline.findIndex(Boolean), baseline.slice(0, -1).findLastIndex(Boolean)];
  for (const [outer, inner] of [
    [0, low],
    [counts.length - 2, high],
  ] as const) {
    if (outer !== inner && inner >= 0)
      [shares[inner], shares[outer]] = [(shares[inner] ?? 0) + (shares[outer] ?? 0), 0];
  }
  return shares;
}
