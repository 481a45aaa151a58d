import type { Column } from "./column.js";
import type { Rhythm } from "./rhythm.js";
import type { Summary } from "./summary.js";

/** What to count in a set of rows. Summaries merge only when they share a plan. */
export interface Plan {
  columns: Column[];
  /** The names of the custom metrics; absent when there are none. */
  metrics?: string[];
}

/** A baseline as the detectors see it. */
export interface Profile {
  plan: Plan;
  summary: Summary;
  /** Absent unless the baseline has timestamps. */
  rhythm?: Rhythm;
}
