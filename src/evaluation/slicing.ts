import type { Sql } from "../store/db/sql.js";

/** Cuts rows into back-to-back windows. Window `i` starts at `start + i * length`. */
export interface Slicing {
  start: number;
  length: number;
  timed: boolean;
  /** The first row's time, when the rows are a log of all the traffic from then on. */
  from?: number;
  /** Just after the last row, when the rows are a log of all the traffic up to then. */
  until?: number;
  /** A row's window, from 0; negative for a row that is in none. */
  index: Sql;
}
