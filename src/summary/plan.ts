import type { Column } from "./column.js";
import type { StructurePlan } from "./structure.js";
import type { Task } from "./task.js";

/** One of the user's rules, with the columns that it reads as the baseline types them. */
export interface PlannedRule {
  name: string;
  expression: string;
  inputs: Column[];
}
/** What to count in a set of rows. Summaries merge only when they share a plan. */
export interface Plan extends StructurePlan {
  columns: Column[];
  /** With a task, answers and labels are counted and nothing else. The only column can then be the label. */
  task?: Task;
  /** With a task: the protected columns, alone or combined, within whose groups they are counted too. */
  groupings?: string[][];
  /** Any other feature is new. Absent without a baseline, as are the rules. */
  knownNames?: string[];
  rules?: PlannedRule[];
  /** The names of the custom metrics; absent when there are none. */
  metrics?: string[];
  /** The features whose age is limited, each with the column that dates it. */
  freshness?: { name: string; timestamp: string; maxAge: number }[];
  /** The columns that nothing is counted of, each with the setting that would have it watched. */
  unwatched?: { name: string; why: string }[];
}
/** Counts answers and labels alone, so that a late label never has features counted again. */
export type OutcomePlan = Plan & { task: Task };
