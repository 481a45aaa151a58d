/** Counts of the rows whose predictions are lists or objects. */
export interface ListFacts {
  rows: number;
  labels: number;
  /** Labels that are no list. */
  singleLabels: number;
  /** Those of them that are objects. */
  objectLabels: number;
  /** Labels that are lists as long as their prediction. */
  equalLengths: number;
  /** Rows whose label and prediction share an item. */
  hits: number;
  usualLength: number;
  ofUsualLength: number;
  longest: number;
  /** Predictions that hold only numbers, and those that hold a fraction. */
  numeric: number;
  fractional: number;
  /** Predictions that hold a 0 or a 1 for each tag. */
  indicators: number;
  distinctItems: number;
  /** Of the predictions that are objects. */
  keys: string[];
}

const NEARLY_ALL = 0.95;
/** More than this are a catalogue. */
const MAX_TAGS = 200;

/** What a model with such predictions does. Undefined for fractions or an object beside one label, which are probabilities. */
export function listKindOf(facts: ListFacts): "regression" | "ranking" | "multilabel" | undefined {
  const { rows, labels } = facts;
  if (facts.keys.length > 0)
    return facts.singleLabels - facts.objectLabels > labels / 2 ? undefined : "regression";
  if (facts.indicators === rows) return "multilabel";
  const hasOneLabel = facts.singleLabels > labels / 2;
  if (facts.fractional > rows / 2) return hasOneLabel ? undefined : "regression";
  const isOneLength = facts.usualLength > 1 && facts.ofUsualLength >= NEARLY_ALL * rows;
  const isPaired = labels > 0 && facts.equalLengths >= NEARLY_ALL * labels;
  if (isOneLength && isPaired && facts.numeric >= NEARLY_ALL * rows) return "regression";
  return hasOneLabel || isOneLength || facts.distinctItems > MAX_TAGS ? "ranking" : "multilabel";
}
