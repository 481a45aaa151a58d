import type { Groups } from "./groups.js";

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
