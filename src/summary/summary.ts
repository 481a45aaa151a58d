import { entry } from "../common/collections.js";
import type { Histogram } from "../stats/histogram.js";
import type { Moments } from "../stats/moments.js";
import type { CategoricalColumn, Column, NumericColumn } from "./column.js";
import type { Outcomes } from "./outcomes.js";
import { emptyOutcomes } from "./outcomes.js";
import type { StructureSummary } from "./structure.js";

export interface NumericSummary {
  /**
   * Cells on the column's grid, laid out as in `stats/histogram.ts`. The grid reaches beyond the baseline's
   * range (`stats/grid.ts`), so the last cell is not all that lies above its maximum.
   */
  counts: Float64Array;
  /** Each cell's sum of distances from its grid point. */
  offsets: Float64Array;
  missing: number;
  infinite: number;
  /** Values that are not numbers. */
  invalid: number;
  /** Of the finite values; absent when there are none. */
  min?: number;
  max?: number;
}

export interface CategoricalSummary {
  /** One per baseline category, then one for all unseen values. */
  counts: Float64Array;
  missing: number;
  /** The commonest unseen values of each summarised block. Counts are lower bounds once merged. */
  unseen: Map<string, number>;
}

export interface RuleSummary {
  broken: number;
  /** Rows where the rule is NULL. */
  undecided: number;
  /** What the engine threw, with the number of blocks whose rows went uncounted for it. */
  failures: Map<string, number>;
}

export interface TextSummary {
  rows: number;
  /** Hashes; see `stats/distinct`. */
  smallest: number[];
}

export interface CounterSummary {
  values: Moments;
  /** Absent when the rows have none. */
  times?: Moments;
}

/**
 * All that Node knows about a set of rows. Everything in it is a count, a sum, a `min`, a `max` or the `smallest`,
 * so that summaries of separate rows merge into the summary of them all.
 */
export interface Summary extends StructureSummary {
  rows: number;
  /** Of `rows`, those that failed to serve. */
  errors: number;
  /** Of `rows`, those scored on the side. They are not traffic. */
  shadow: number;
  /** The rows' weights and their squares, each summed less 1 a row. Absent where every row weighs 1. */
  weights?: { sum: number; squares: number };
  /** Serving times, in numbered buckets that are each 1% wide. Absent when no row has one. */
  latency?: Map<number, { count: number; sum: number }>;
  /** The highest of each row's class probabilities. `binary` counts the rows with exactly two. */
  topClass?: Moments & { binary: number };
  /** The plan's custom metrics, where they have values. */
  metrics?: Map<string, Moments>;
  /** Only under a plan with a task. */
  outcomes?: Outcomes;
  numeric: Map<string, NumericSummary>;
  categorical: Map<string, CategoricalSummary>;
  /** For the prediction and the score: how many of the missing ones belong to rows that failed to serve. */
  unserved?: Map<string, number>;
  /** Rows with a value for each of the commonest features that the baseline lacks. */
  newFeatures?: Map<string, number>;
  rules?: Map<string, RuleSummary>;
  texts?: Map<string, TextSummary>;
  counters?: Map<string, CounterSummary>;
  /** By feature: the ages of its values in milliseconds, and how many are past its limit. */
  freshness?: Map<string, { ages: Moments; stale: number }>;
}

/** By model version; '' holds the rows that name none. */
export type VersionSummaries = Map<string, Summary>;

export function emptySummary(): Summary {
  return { rows: 0, errors: 0, shadow: 0, numeric: new Map(), categorical: new Map() };
}

/** The parts that mean the same under every plan, and so can be merged across versions. */
export function planFreeParts(summary: Summary): Summary {
  return {
    ...emptySummary(),
    rows: summary.rows,
    errors: summary.errors,
    shadow: summary.shadow,
    ...(summary.metrics && { metrics: summary.metrics }),
  };
}

export function emptyNumeric(column: NumericColumn): NumericSummary {
  const cells = 2 * column.grid.length + 1;
  return {
    counts: new Float64Array(cells),
    offsets: new Float64Array(cells),
    missing: 0,
    infinite: 0,
    invalid: 0,
  };
}

export function emptyCategorical(column: CategoricalColumn): CategoricalSummary {
  return { counts: new Float64Array(column.categories.length + 1), missing: 0, unseen: new Map() };
}

/** Summaries are never changed once made, so one empty part serves every window without rows. */
const empties = new WeakMap<NumericColumn, NumericSummary>();

function numericPart(summary: Summary, column: NumericColumn): NumericSummary {
  return summary.numeric.get(column.name) ?? entry(empties, column, () => emptyNumeric(column));
}

export function numericOf(summary: Summary, column: NumericColumn): NumericSummary & Histogram {
  const { counts, offsets, missing, infinite, invalid, min, max } = numericPart(summary, column);
  return { counts, offsets, missing, infinite, invalid, min, max, grid: column.grid };
}

export function categoricalOf(summary: Summary, column: CategoricalColumn): CategoricalSummary {
  return summary.categorical.get(column.name) ?? emptyCategorical(column);
}

/** The rows in each of a column's cells. */
export function countsOf(summary: Summary, column: Column): Float64Array {
  return (column.kind === "numeric" ? numericPart(summary, column) : categoricalOf(summary, column)).counts;
}

export function outcomesOf(summary: Summary): Outcomes {
  return summary.outcomes ?? emptyOutcomes();
}

/** Without the scores and breakdowns, which are nearly all of its size. */
export function tallyOf(summary: Summary): Outcomes {
  const { groups: _, parts: _parts, shown: _shown, ...outcomes } = outcomesOf(summary);
  return { ...outcomes, scores: new Map() };
}
