import type { ModelConfig } from "../config/model.js";

/** For each grouping. Smaller groups than these are pooled, so that an id cannot fill the memory. */
export const MAX_GROUPS = 200;

/** One group's answers. From `labelled` on, only rows with a label count. */
export interface GroupCounts {
  rows: number;
  /** Predicted positive. */
  selected: number;
  labelled: number;
  correct: number;
  /** Labelled positive. */
  positives: number;
  tp: number;
  fp: number;
}

/** By the JSON list of a group's values, in which '' is a missing one. The empty list is the pool. */
export type Groups = Map<string, GroupCounts>;

export const POOLED = "[]";

/** The columns that split rows into groups: each protected one alone, then each intersection. */
export function groupingsOf({ columns, fairness }: ModelConfig): string[][] {
  const all = [...columns.protected.map((name) => [name]), ...fairness.intersections];
  return [...new Map(all.map((names) => [subjectOf(names), names])).values()];
}

export function subjectOf(grouping: readonly string[]): string {
  return grouping.join(" & ");
}
