import { DAY, HOUR, type Span } from "../../common/time.js";
import { type Bins, categoricalBins, joinCells } from "../../stats/bins.js";
import type { Column } from "../../summary/column.js";
import { learnColumnSeasonality } from "../../summary/learn-seasonality.js";
import type { Profile, Seasonality } from "../../summary/profile.js";
import { categoricalOf, numericOf, type Summary } from "../../summary/summary.js";
import type { Database } from "../db/database.js";
import { sql } from "../db/sql.js";
import { summariseSlices, timeRange } from "../measure/summarise.js";
import { inLocalTime, unversioned } from "../sources/slicing.js";
import { filtered, type RowSource } from "../sources/source.js";

const BIN_SHARE = 1 / 40;
const MAX_CATEGORIES = 100;
/** Columns times hours: bounds the memory that learning takes. */
const BUDGET = 80_000;
const MIN_DAYS = 14;

/** A column counted only as finely as its bins need. */
interface Coarse {
  column: Column;
  bins: Bins;
  /** The bin of each of the coarse column's cells. */
  binOfCell: number[];
}

function coarsen(column: Column, baseline: Summary): Coarse {
  const within = (bins: Bins, cells: number[]): number[] =>
    cells.map((cell) => bins.findLastIndex((first) => first <= cell));
  if (column.kind === "categorical") {
    const bins = categoricalBins(categoricalOf(baseline, column).counts).filter(
      (first) => first <= MAX_CATEGORIES,
    );
    const categories = column.categories.slice(0, MAX_CATEGORIES);
    return {
      column: { ...column, categories },
      bins,
      binOfCell: within(bins, [...categories.keys(), categories.length]),
    };
  }
  const bins = joinCells(numericOf(baseline, column).counts, BIN_SHARE);
  const points = [...new Set(bins.map((first) => Math.max(0, first - 1) >> 1))];
  const cells = [0, ...points.flatMap((point) => [2 * point + 1, 2 * point + 2])];
  return {
    column: { ...column, grid: points.map((point) => column.grid[point] ?? 0) },
    bins,
    binOfCell: within(bins, cells),
  };
}

function countsIn(summary: Summary, { column, bins, binOfCell }: Coarse): Float64Array {
  const { counts, missing } =
    column.kind === "numeric" ? numericOf(summary, column) : categoricalOf(summary, column);
  const binned = new Float64Array(bins.length + 1);
  binOfCell.forEach((bin, cell) => {
    binned[bin] = (binned[bin] ?? 0) + (counts[cell] ?? 0);
  });
  binned[bins.length] = missing;
  return binned;
}

/** Every nth day, n never being a whole number of weeks, so that each weekday is seen. */
function dayStride({ start, end }: Span, columns: number): number {
  const stride = Math.ceil((end - start) / DAY / Math.max(MIN_DAYS, BUDGET / 24 / columns));
  return stride % 7 === 0 ? stride + 1 : stride;
}

/** How a baseline's columns vary with time; undefined when its rows carry none. */
export async function learnSeasonality(
  database: Database,
  rows: RowSource,
  profile: Profile,
): Promise<Seasonality | undefined> {
  const range = await timeRange(database, rows);
  if (!range) return undefined;
  if (range.end - range.start <= DAY) return { span: range, columns: new Map() };
  const source = inLocalTime(rows, profile.zone);
  const coarse = profile.plan.columns.map((column) => coarsen(column, profile.summary));
  const stride = dayStride(range, coarse.length);
  const sampled = filtered(
    source,
    sql`intDiv(${source.time} - ${range.start - (range.start % DAY)}, ${DAY}) % ${stride} = 0`,
  );
  const slices = await summariseSlices(
    database,
    { columns: coarse.map(({ column }) => column) },
    unversioned(sampled),
    sql`intDiv(assumeNotNull(${source.time}), ${HOUR}) * ${HOUR}`,
  );
  const periods = [...slices].flatMap(([start, versions]) =>
    [...versions.values()].map((summary) => ({ start, summary })),
  );
  periods.sort((a, b) => a.start - b.start);
  const learn = (each: Coarse) =>
    learnColumnSeasonality(
      each.bins,
      periods
        .map(({ start, summary }) => ({ start, counts: countsIn(summary, each) }))
        .filter(({ counts }) => counts.some(Boolean)),
    );
  return {
    span: range,
    columns: new Map(coarse.map((each) => [each.column.name, learn(each)])),
  };
}
