import type { Finding } from "../common/finding.js";
import type { Span } from "../common/time.js";
import type { ModelConfig } from "../config/model.js";
import type { TrafficSpan } from "../summary/cycles.js";
import type { Profile } from "../summary/profile.js";
import type { Summary } from "../summary/summary.js";
import type { TrafficLog } from "../summary/traffic-log.js";
import type { OutcomeEvidence } from "./performance/evidence.js";
import type { Measurement } from "./signal.js";

/** An earlier window's value of one signal, on the signal's scale. */
export interface PastValue extends Span {
  value: number;
}

/** What one detector has measured before. */
export interface SignalHistory {
  /** The mean of a signal over the windows that were learned from; undefined with too few. */
  mean(subject: string, metric: string): number | undefined;
  /** Its values in production, flagged ones included, oldest first. */
  values(subject: string, metric: string): PastValue[];
}

/** What the detectors of a whole model may look at, in one window. */
export interface ModelEvidence {
  /** Its plan has no columns when the model has no baseline. */
  baseline: Profile;
  /** The window's rows. For a whole model, only the parts that do not depend on a plan. */
  current: Summary;
  /** Null when the rows carry no times. */
  window: Span | null;
  /** Whether the window is one of a series, as in the service and a backtest. In `check` it is not. */
  inSeries: boolean;
  /** Whether the window's rows are the baseline's own, being measured to learn what is usual. */
  inBaseline: boolean;
  feed: TrafficLog;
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
  widened: { summary: Summary; earlier: Summary; expected: Summary; span: TrafficSpan | null };
}

/** What a detector's findings are about, which gives them their part in a diagnosis. */
export type Concern =
  | "inputs"
  | "quality"
  | "feed"
  | "serving"
  | "performance"
  | "expected_performance"
  | "concept"
  | "fairness"
  | "other";

interface Entry<E> {
  /** The `detector` of its findings. */
  name: string;
  concern: Concern;
  /** Whether it is also run on the trailing week, to find decay; or what to measure there instead. */
  findsDecay?: true | Entry<E>["measure"];
  /** What each of its findings has, even when the detector fails. */
  blank?: object;
  /** A pure function. It gives every subject that it examines, healthy ones included. */
  measure(evidence: E, past: SignalHistory): Measurement[];
}

/** It judges each version against its own baseline, or all of a model's rows together. */
export type Detector = (Entry<Evidence> & { scope: "version" }) | (Entry<ModelEvidence> & { scope: "model" });

/** From a plugin. It gives its own verdicts, which are not calibrated. */
export type CustomDetector = (evidence: Evidence) => Finding[];
