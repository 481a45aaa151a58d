import type { Groups } from "./groups.js";
import type { Plan } from "./profile.js";
import type { Summary } from "./summary.js";

/** How a model's answers are set against their labels. Classes are spelled as `className` gives them. */
export type Task =
  | {
      kind: "binary";
      positive: string;
      negative: string;
      /** Whether every class but the positive one counts as `negative`. */
      pooled: boolean;
    }
  | { kind: "multiclass" /** The classes that have probabilities. */; scored: string[] }
  | { kind: "regression" /** Labels are summed from here, so that R² keeps its digits. */; centre: number };

/** Counts answers and labels alone, so that a late label never has features counted again. */
export type OutcomePlan = Plan & { task: Task };

/** Stands for the class of a row that has no label yet. */
export const UNLABELLED = "";

/** A row as one class sees it: whether that class was predicted, and whether it was right to be. */
export type Side = "tp" | "fp" | "fn" | "tn" | "unlabelled_p" | "unlabelled_n";

/** Scores, by the cells of `stats/score-scale`. */
export interface ScoreCells {
  rows: Map<number, number>;
  /** The sum of how far into its cell each score is, from 0 to 1. */
  offsets: Map<number, number>;
}

export interface Moments {
  rows: number;
  sum: number;
  squares: number;
}

/** Of the rows that have an answer: a prediction, a score or class probabilities. */
export interface Outcomes {
  labelled: number;
  unlabelled: number;
  /** Rows by predicted class, then by label. */
  confusion: Map<string, Map<string, number>>;
  /** By class: the positive one, or each that has probabilities. */
  scores: Map<string, Map<Side, ScoreCells>>;
  logLoss: Moments;
  absoluteError: Moments;
  squaredError: Moments;
  /** A regression's labels, less the task's centre. */
  labels: Moments;
  /** A classifier's, by the subject of each of the plan's groupings. */
  groups?: Map<string, Groups>;
}

/** A baseline's answers and labels. Its summaries are empty when it has no answers. */
export interface OutcomeProfile {
  plan: OutcomePlan;
  summary: Summary;
  /** The label column's name. */
  subject: string;
  /** By local hour of the day; empty unless the baseline has times, and labels or groups. */
  hours: Map<number, Outcomes>;
}

export function emptyOutcomes(): Outcomes {
  const none = (): Moments => ({ rows: 0, sum: 0, squares: 0 });
  return {
    labelled: 0,
    unlabelled: 0,
    confusion: new Map(),
    scores: new Map(),
    logLoss: none(),
    absoluteError: none(),
    squaredError: none(),
    labels: none(),
  };
}

export function outcomesOf(summary: Summary): Outcomes {
  return summary.outcomes ?? emptyOutcomes();
}

/** Without the scores and groups, which are nearly all of its size. */
export function tallyOf(summary: Summary): Outcomes {
  const { groups: _, ...outcomes } = outcomesOf(summary);
  return { ...outcomes, scores: new Map() };
}
