import type { Stratum } from "../stats/sequential.js";

/** A candidate's live rows beside the champion's. In each stratum the candidate comes first. */
export interface TrialCounts {
  /** The candidate's rows in each step. */
  rows: number[];
  errors: Stratum[];
  /** Of log(1 + milliseconds), which a few very slow requests cannot sway. */
  latency: Stratum[];
  /** Of the labelled rows: 1 for a right answer or a list with a hit, or a regression's absolute error. */
  answers: { metric: "accuracy" | "hit_rate" | "mae"; strata: Stratum[] };
  metrics: Map<string, Stratum[]>;
}
