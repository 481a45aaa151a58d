import type { Column } from "./column.js";
import type { OutcomeProfile, Task } from "./outcomes.js";
import type { Seasonality } from "./seasonality.js";
import type { Effect, StructurePlan } from "./structure.js";
import type { Summary } from "./summary.js";

/** One of the user's rules, with the columns that it reads as the baseline types them. */
export interface PlannedRule {
  name: string;
  expression: string;
  inputs: Column[];
}

/** What to count in a set of rows. Summaries merge only when they share a plan. */
export interface Plan extends StructurePlan {
  columns: Column[];
  /** With a task, answers and labels are counted and nothing else. */
  task?: Task;
  /** With a task: the protected columns, alone or combined, within whose groups they are counted too. */
  groupings?: string[][];
  /** Any other feature is new. Absent without a baseline, as are the rules. */
  knownNames?: string[];
  rules?: PlannedRule[];
  /** The names of the custom metrics; absent when there are none. */
  metrics?: string[];
}

/** A baseline as the detectors see it. */
export interface Profile {
  plan: Plan;
  summary: Summary;
  /** The time zone whose clocks its cycles follow; UTC if absent. */
  zone?: string;
  /** Absent unless the baseline has timestamps. Stored profiles have it under this name. */
  rhythm?: Seasonality;
  /** The summary's `StructureSummary` parts by local hour of the day. Absent unless it has timestamps. */
  hours?: Map<number, Summary>;
  /** By feature. Absent unless the baseline has predictions, scores or labels. */
  effects?: Map<string, Effect> | undefined;
  /** Absent unless the baseline has predictions or scores. */
  outcomes?: OutcomeProfile;
}
