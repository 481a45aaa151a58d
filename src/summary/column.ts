import type { Bins } from "../stats/bins.js";

/** Where an event carries the column. */
export type Role = "feature" | "prediction" | "score" | "latency" | "label";

/** A number that is watched in place of the values of the column `from`. */
export type Derivation = { from: string } & (
  | { measure: "characters" | "cut_off" | "items" | "mean" | "top" | "age" | "hour" | "seconds" }
  | { measure: "unseen_words" | "unseen_items"; vocabulary: string[] }
  | { measure: "other_script"; script: string }
  | { measure: "item" | "probability" | "field"; key: string }
  | { measure: "unseen_in_field"; key: string; vocabulary: string[] }
  | { measure: "output"; key: string | number }
  /** Whether a counter is below the baseline's `first` value or, after the time `until`, its `last`. */
  | { measure: "fallen_back"; first: number; last: number; until: number }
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
  /** Where the user has asked for other than ten bins, `deciles` are those quantiles. */
  binCount?: number;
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
