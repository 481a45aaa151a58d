/** What the two kinds of single-label classifier share. */
interface Classes {
  /** The class at each place of a list of probabilities, where the places are not the classes' names. */
  positions?: string[];
  /** What each pair of label and prediction is worth. */
  values?: [actual: string, predicted: string, value: number][];
}

export interface BinaryTask extends Classes {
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

export interface MulticlassTask extends Classes {
  kind: "multiclass";
  /** The classes that have probabilities. */
  scored: string[];
}

export interface RegressionTask {
  kind: "regression";
  /** Labels are summed from here, so that R² keeps its digits. */
  centre: number;
  /** Of a prediction that has several: each one's key in an object, or its place in a list, from 0. */
  outputs?: { key: string | number; centre: number }[];
  forecast?: {
    /** Milliseconds between a series' target times, in which a horizon is counted. */
    step: number;
    /** Each series' mean absolute error under the naive forecast, which MASE divides by. */
    scales: [series: string, scale: number][];
  };
  /** The parts of the score that are quantiles. */
  quantiles?: { name: string; level: number }[];
}

export interface RankingTask {
  kind: "ranking";
  k: number;
  /** Whether a list without a label counts as one on which nothing was clicked. */
  unclickedIsMiss: boolean;
  /** How many items there are. One in `stride` of them is followed. */
  catalogue: number;
  stride: number;
}

export type ClassifierTask = BinaryTask | MulticlassTask;

/**
 * How a model's answers are set against their labels. Classes are spelled as `className` gives them.
 * Under `none` there are labels, and no answers that can be scored.
 */
export type Task = ClassifierTask | RegressionTask | RankingTask | { kind: "multilabel" } | { kind: "none" };

export function isClassifier(task: Task): task is ClassifierTask {
  return task.kind === "binary" || task.kind === "multiclass";
}
