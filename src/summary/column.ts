/** Where an event carries the column. */
export type Role = "feature" | "prediction" | "score" | "latency";

export interface ColumnName {
  /** The name in the baseline, and the subject of findings. */
  name: string;
  role: Role;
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
