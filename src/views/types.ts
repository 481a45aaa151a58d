// The plain data that charts are drawn from. The UI imports this file, so it holds only types and
// constants that need nothing of Node. These are also the history routes' public JSON.
import type { CalibrationView } from "../common/calibration-text.js";
import type { Finding, Status } from "../common/finding.js";

/** Back-to-back buckets of time. Every list of values on it has one entry for each. */
export interface Axis {
  from: string;
  step_seconds: number;
  buckets: number;
}

/** A letter for each bucket, from `STATUS_LETTERS`, or `NOT_EVALUATED`. */
export type StatusRun = string;

export const STATUS_LETTERS: Record<Status, string> = { no_data: "n", ok: "o", warning: "w", critical: "c" };
export const NOT_EVALUATED = "-";

export type Values = (number | null)[];

/** What a finding says beyond its status and metrics. */
export type Details = Pick<Finding, "usual" | "shape" | "warming_up" | "error">;

/** An entry for each bucket. It is left out if all would be null. */
export type DetailsRun = (Details | null)[];

export interface HeatRow {
  subject: string;
  drift: StatusRun;
  quality: StatusRun;
  /** The highest in each bucket. */
  psi: Values;
  /** Only of the buckets that are not `ok`, which keeps a wide model's answer small. */
  drift_details?: DetailsRun | undefined;
  quality_details?: DetailsRun | undefined;
}

/** One detector's findings on one subject: in each bucket, those of its worst window, or else its last. */
export interface FindingSeries {
  detector: string;
  subject: string;
  version: string | null;
  status: StatusRun;
  metrics: Record<string, Values>;
  details?: DetailsRun | undefined;
}

/** Something that happened at one time. */
export interface Marker {
  at: string;
  kind: "release" | "action";
  label: string;
}

export interface ModelHistory {
  axis: Axis;
  /** Worst first. */
  features: HeatRow[];
  /** Traffic, errors and latency. */
  series: FindingSeries[];
  /** The remaining checks that have a usual range, such as performance and fairness. */
  other_series: FindingSeries[];
  markers: Marker[];
}

/** One column in one set of rows. */
export interface Sample {
  rows: number;
  missing_rate: number | null;
  /** Of the usable values, the share in each bin. Null when there are none. */
  shares: number[] | null;
  /** `mean`, `p5`, `median` and `p95`; empty for categories. */
  statistics: Record<string, number | null>;
}

export type Distribution = { baseline: Sample; current: Sample } & (
  | {
      kind: "numeric";
      /** Bins are closed on the left, with an open one before the first edge and after the last. */
      edges: number[];
      /** What the numbers are, where they are not the column's own values, such as `age in days`. */
      measure?: string;
    }
  | {
      kind: "categorical";
      /** `other` and `other_unseen` gather the categories that are not named. */
      bins: { name: string; type: "known" | "unseen" | "other" | "other_unseen" }[];
    }
);

/** One column within one group of a segment column. */
export interface SegmentRow {
  column: string;
  value: string;
  rows: number;
  /** The share of rows without a usable value. */
  unusable: { baseline: number; current: number };
  /** Against the same group in the baseline, over a few bins, of which the unusable rows are one. */
  psi_adjusted: number;
}

export interface FeatureView {
  axis: Axis;
  series: FindingSeries[];
  markers: Marker[];
  /** What `distribution`, `segments` and `findings` are about. Null before the first evaluation. */
  window: { start: string; end: string } | null;
  version: string | null;
  /** Those that served in the window, busiest first. */
  versions: string[];
  /** Null for a column that the baseline lacks. */
  distribution: Distribution | null;
  /** Those that moved most, first. */
  segments: SegmentRow[];
  findings: Finding[];
}

export interface RouteView {
  mode: "normal" | "fallback";
  versions: { version: string; weight: number }[];
}

export interface FleetRow {
  model: string;
  health: "failed" | "unhealthy" | "degrading" | "no_data" | "healthy";
  team: string | null;
  runbook: string | null;
  note: string | null;
  calibration: CalibrationView | null;
  last_prediction_at: string | null;
  evaluated_at: string | null;
  /** Null unless it is a batch model. */
  next_run_at: string | null;
  /** From 0 to 1, while its past is being evaluated. */
  evaluating: number | null;
  /** Predictions received for each bucket, repeats included. */
  traffic: number[];
  /** The first evidence for the incident's diagnosis, or else what the worst alert says. */
  reason: string | null;
  incident: { id: string; diagnosis: string; began_at: string } | null;
  awaiting_approval: number;
  route: RouteView;
}

export interface FleetView {
  axis: Axis;
  /** Worst first. */
  models: FleetRow[];
}

export interface ImportView {
  id: string;
  name: string;
  by: string;
  /** `stopped` when its sender went away before the end. What it had sent is evaluated. */
  status: "importing" | "evaluating" | "done" | "stopped" | "failed" | "undone";
  started_at: string;
  undone_at: string | null;
  /** Of its evaluation, from 0 to 1. */
  progress: number;
  windows: number;
  error: string | null;
  /** Empty until its rows have been counted. */
  models: { model: string; predictions: number; labels: number; from: string | null; to: string | null }[];
}

export interface SampleRow {
  id: string;
  timestamp: string;
  version: string | null;
  features: Record<string, string | number | null>;
  attributes: Record<string, string>;
  prediction: string | null;
  score: number | null;
  /** Each class's probability, or each quantile. */
  scores?: Record<string, number>;
  weight?: number;
  series?: string;
  target_time?: string;
  latency_ms: number | null;
  error: string | null;
  label: string | null;
  trace_id: string | null;
  /** Where that trace is shown, if `tracing.link` says. */
  trace_url: string | null;
}

export interface SampleView {
  from: string;
  to: string;
  /** Which rows they were drawn from, as words that follow "rows". */
  chosen: string;
  matching: number;
  rows: SampleRow[];
}

export interface ComparedSide {
  from: string;
  to: string;
  /** Null for all. */
  version: string | null;
  /** Those that served in the period, busiest first. */
  versions: string[];
  rows: number;
  error_rate: number | null;
  labels: number;
  performance: Record<string, number | null>;
}

export interface ComparisonView {
  a: ComparedSide;
  b: ComparedSide;
  /** Those that differ most, first. In a distribution, `baseline` is a and `current` is b. */
  columns: { name: string; metrics: Finding["metrics"]; distribution: Distribution }[];
}
