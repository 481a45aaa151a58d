import { entry } from "../../common/collections.js";
import { emptyOutcomes, type Moments, type Outcomes } from "../../summary/outcomes.js";
import type { Summary } from "../../summary/summary.js";
import { type Sql, sql } from "../db/sql.js";
import type { Scan } from "./measure.js";

export type Keys = [slice: number, version: string];
export type Sums = [rows: number, sum: number | null, squares: number | null];
export type Weighed = [rows: number, weight: number, squares: number];

/** The keys, and each row's `row_weight`. */
export function weightedKeys({ keys, source }: Pick<Scan, "keys" | "source">): Sql {
  return sql`${keys}, ${source.weight ?? 1} AS row_weight`;
}

export const WEIGHED = sql`(count(), sum(row_weight), sum(row_weight * row_weight))`;

export function sumsOf(value: Sql): Sql {
  return sql`(sumIf(row_weight, ${value} IS NOT NULL), sum(row_weight * ${value}), sum(row_weight * ${value} * ${value}))`;
}

/** A sum that overflowed arrives as null, like that of no rows. */
export function add(moments: Moments, [rows, sum, squares]: Sums): void {
  if (rows === 0) return;
  moments.rows += rows;
  moments.sum += sum ?? Number.MAX_VALUE;
  moments.squares += squares ?? Number.MAX_VALUE;
}

export function addMean(into: Pick<Outcomes, "means">, name: string, sums: Sums | undefined): void {
  if (!sums?.[0]) return;
  into.means ??= new Map();
  add(
    entry(into.means, name, () => ({ rows: 0, sum: 0, squares: 0 })),
    sums,
  );
}

export function addRows(summary: Summary, [rows, weight, squares]: Weighed): void {
  summary.rows += rows;
  if (weight === rows && squares === rows) return;
  const before = summary.weights ?? { sum: 0, squares: 0 };
  summary.weights = { sum: before.sum + weight - rows, squares: before.squares + squares - rows };
}

/** Counts some rows that have an answer, `labelled` of them with a label too. */
export function outcomesAt({ summaryAt }: Scan, keys: Keys, weighed: Weighed, labelled: number): Outcomes {
  const summary = summaryAt(...keys);
  addRows(summary, weighed);
  summary.outcomes ??= emptyOutcomes();
  summary.outcomes.labelled += labelled;
  summary.outcomes.unlabelled += weighed[0] - labelled;
  return summary.outcomes;
}
