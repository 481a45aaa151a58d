import type { Plan } from "../../summary/plan.js";
import type { Summary } from "../../summary/summary.js";
import type { Database } from "../db/database.js";
import type { Sql } from "../db/sql.js";
import type { RowSource } from "../sources/source.js";

/** One pass over a source, split into numbered slices and by version. */
export interface Scan {
  database: Database;
  plan: Plan;
  source: RowSource;
  /** Selects `slice` and `served_by`, the keys that every measure groups on. */
  keys: Sql;
  /** Whether all of the rows are one slice. */
  whole: boolean;
  summaryAt(slice: number, version: string): Summary;
  /** Whether any row failed to serve. Known once the totals are in, which come first. */
  anyErrors(): boolean;
  /** The rows in each slice, also known once the totals are in. */
  sliceRows(): Map<number, number>;
}

/** Fills in one part of every slice's summary. */
export type Measure = (scan: Scan) => Promise<void>;

/** Columns per query: a block of rows is held once for each, so this bounds memory on wide data. */
export const COLUMNS_PER_QUERY = 25;
