import type { Span } from "../common/time.js";
import type { ModelConfig } from "../config/model.js";
import type { Moments } from "../stats/moments.js";
import type { Spell } from "../summary/cycles.js";
import type { Profile } from "../summary/profile.js";
import type { Summary } from "../summary/summary.js";
import type { Finding } from "./finding.js";
import type { PastWindow } from "./history.js";
import type { OutcomeEvidence } from "./performance/evidence.js";

export interface PostedValue {
  value: number;
  at: number;
}

/** What is known about a window from outside its rows. */
export interface Feed {
  /** When the record of traffic begins, if it is a log. */
  from?: number | undefined;
  /** When the record of traffic ends: never, for a service. Null in `check`, whose rows may be a sample. */
  until: number | null;
  /** Whether a row that failed would say so. */
  tellsErrors: boolean;
  /** Each custom metric's latest value from an offline job. */
  posted: Map<string, PostedValue>;
  /** Custom metrics that came with the labels of this window's time. */
  labelled: Map<string, Moments>;
}

/** What the detectors of a whole model may look at, in one window. */
export interface ModelEvidence {
  /** Its plan has no columns when the model has no baseline. */
  baseline: Profile;
  /** The window's rows. For a whole model, only the parts that do not depend on a plan. */
  current: Summary;
  /** Null when the rows carry no times. */
  window: Span | null;
  /** Earlier windows, oldest first; see `historyTimes` for which. Empty in `check`. */
  history: readonly PastWindow[];
  feed: Feed;
  settings: ModelConfig;
}

/** The same for one version of a model. */
export interface Evidence extends ModelEvidence {
  version: string;
  /** Absent when the model has had no label, and its performance cannot be estimated. */
  outcomes?: OutcomeEvidence | undefined;
  /** The baseline's summary as it is at this time of day and week; simply the baseline's without a cycle. */
  expected: Summary;
  /** `current` with as many earlier windows as it takes to judge a distribution; often `current` itself. */
  widened: { summary: Summary; earlier: Summary; span: Spell | null };
}

/** A pure function. It reports every subject that it examines, healthy ones included. */
export type Detector = (evidence: Evidence) => Finding[];
export type ModelDetector = (evidence: ModelEvidence) => Finding[];
