import type { Bins } from "../stats/bins.js";

/** Where an event carries the column. */
export type Role = "feature" | "prediction" | "score" | "latency";

/** A number that is watched in place of the values of the column `from`. */
export type Derivation = { from: string } & (
  | { measure: "characters" | "items" | "mean" | "age" | "hour" }
  | { measure: "unseen_words"; vocabulary: string[] }
);

export interface ColumnName {
  /** The name in the baseline, and the subject of findings. */
  name: string;
  role: Role;
  derived?: Derivation;
}

export interface NumericColumn extends ColumnName {
  kind: "numeric";
  /** The points that values are counted on and between; see `Histogram`. */
  grid: number[];
  /** The baseline's distinct interior deciles: the edges of the reported PSI's bins. */
  deciles: number[];
}

export interface CategoricalColumn extends ColumnName {
  kind: "categorical";
  /** The baseline's categories, most frequent first. */
  categories: string[];
}

/** How a baseline fixes the counting of one column. */
export type Column = NumericColumn | CategoricalColumn;

/** A column in a few bins. Counts have a place for each bin, then one for rows without a usable value. */
export type CoarseColumn = ColumnName & { bins: Bins } & (
    | { kind: "numeric" /** Where each bin but the first begins. */; edges: number[] }
    | { kind: "categorical" /** Each is a bin; the last bin holds all others. */; categories: string[] }
  );
