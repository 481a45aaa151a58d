import type { Span } from "../common/time.js";
import type { AdditiveModel } from "../stats/additive.js";
import type { Bins } from "../stats/bins.js";
import type { Cycle } from "./cycles.js";
import type { Outcomes } from "./outcomes.js";
import type { OutcomePlan, Plan } from "./plan.js";
import type { FeatureEffect } from "./structure.js";
import type { Summary } from "./summary.js";

/** A baseline as the detectors see it. */
export interface Profile {
  plan: Plan;
  summary: Summary;
  /** The time zone whose clocks its cycles follow; UTC if absent. */
  zone?: string;
  /** Absent unless the baseline has timestamps. */
  seasonality?: Seasonality;
  /** The summary's `StructureSummary` parts by local hour of the day. Absent unless it has timestamps. */
  hours?: Map<number, Summary>;
  /** By feature. Absent unless the baseline has predictions, scores or labels. */
  effects?: Map<string, FeatureEffect> | undefined;
  /** Absent unless the baseline has predictions, scores or labels. */
  outcomes?: OutcomeProfile;
  lossModel?: LossModel | undefined;
}

/** A regression's absolute and squared error, as its inputs predict them. */
export interface LossModel {
  columns: { name: string; bins: Bins }[];
  absolute: AdditiveModel;
  squared: AdditiveModel;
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

/** How one column varies over the baseline's time. */
export interface ColumnSeasonality {
  cycle: Cycle;
  /** Groups of the column's cells, of a few percent each. */
  bins: Bins;
  /** By slot: the baseline's rows in each bin, then its missing ones. Empty without a cycle. */
  slots: Map<number, Float64Array>;
  /** By slot: how many of the baseline's hours those rows come from. */
  hours: Map<number, number>;
}

export interface Seasonality {
  /** From the baseline's first row to its last. */
  span: Span;
  columns: Map<string, ColumnSeasonality>;
}
