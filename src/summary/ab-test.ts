import type { Moments } from "../stats/moments.js";

/** The value that an A/B test takes from each row. `own` is one of the row's `metrics`. */
export type Measure =
  | { kind: "accuracy" | "log_loss" | "mae" | "mse" | "error_rate" | "latency" }
  | { kind: "own"; name: string };

/** Two versions' values over the same short stretch. */
export type MeasuredStratum = readonly [challenger: Moments, champion: Moments];
