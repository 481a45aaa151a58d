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
  /** Where `rows` are sums of weights, the sums of their squares. */
  squaredWeights?: Map<number, number>;
}

export interface Moments {
  rows: number;
  sum: number;
  squares: number;
}

export interface ErrorSums {
  absoluteError: Moments;
  squaredError: Moments;
  /** A regression's labels, less the task's centre. */
  labels: Moments;
  /** Other values that each labelled row has, by name. */
  means?: Map<string, Moments>;
}

/** What a regression's errors are broken down by. */
export type PartKind = "output" | "horizon" | "series";

/** One class against the rest. Counts need not be whole. */
export interface ClassCounts {
  tp: number;
  fp: number;
  fn: number;
}

/** Of the rows that have an answer. The first two count rows, and the rest weigh them. */
export interface Outcomes extends ErrorSums {
  labelled: number;
  unlabelled: number;
  /** Rows by predicted class, then by label. */
  confusion: Map<string, Map<string, number>>;
  /** By class: the positive one, or each that has probabilities. */
  scores: Map<string, Map<Side, ScoreCells>>;
  logLoss: Moments;
  /** What a classifier's labelled rows weigh, as they were logged. */
  labelledWeight?: number;
  parts?: Map<PartKind, Map<string, ErrorSums>>;
  /** A multi-label model's, by tag. */
  tags?: Map<string, ClassCounts>;
  /** A ranker's lists that held each item, by the item's hash. */
  shown?: Map<number, number>;
  /** A classifier's, by the subject of each of the plan's groupings. */
  groups?: Map<string, Groups>;
}

const none = (): Moments => ({ rows: 0, sum: 0, squares: 0 });

export function emptyErrorSums(): ErrorSums {
  return { absoluteError: none(), squaredError: none(), labels: none() };
}

export function emptyOutcomes(): Outcomes {
  return {
    labelled: 0,
    unlabelled: 0,
    confusion: new Map(),
    scores: new Map(),
    logLoss: none(),
    ...emptyErrorSums(),
  };
}
