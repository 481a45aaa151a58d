import type { Sql } from "../db/sql.js";

/** One column of users' data, readable either way, since only the baseline decides which it is. */
export interface Field {
  /** A String: the trimmed value, or '' when it is missing. */
  text: Sql;
  /** A Nullable(Float64): null when the value is missing or is not a number. May be infinite. */
  number: Sql;
  /**
   * A Float64 that is far cheaper, and right for tidy values: the number, NaN for an empty one, and
   * -inf for anything that needs the two above.
   */
  quick?: Sql;
  /** A String that is cheaper than `text`, and that `textField` would make it from. */
  written?: Sql;
}

/** Rows from a file or a stored baseline, held by the engine. */
export interface Table {
  /** What to call it in messages: the file's name. */
  name: string;
  /** What follows FROM. */
  from: Sql;
  rows: number;
  /** Whether a field can be read without the others. */
  columnar?: boolean;
  /** A row's place in the file, from 0. */
  position: Sql;
  /** By header name, in file order. */
  fields: Map<string, Field>;
}
