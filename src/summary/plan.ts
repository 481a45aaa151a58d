import type { Column } from "./column.js";
import type { StructurePlan } from "./structure.js";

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
/** How a model's answers are set against their labels. Classes are spelled as `className` gives them. */
export type Task =
  | {
      kind: "binary";
      positive: string;
      negative: string;
      /** Whether every class but the positive one counts as `negative`. */
      pooled: boolean;
      /** A probability predicts the positive class from here up; 0.5 if absent. */
      threshold?: number;
      /** Whether the prediction is that probability, and no class. */
      predictsProbability?: true;
    }
  | { kind: "multiclass" /** The classes that have probabilities. */; scored: string[] }
  | { kind: "regression" /** Labels are summed from here, so that R² keeps its digits. */; centre: number };
/** Counts answers and labels alone, so that a late label never has features counted again. */
export type OutcomePlan = Plan & { task: Task };
