import type { Span } from "../common/time.js";
import type { ModelConfig } from "../config/model.js";
import type { Profile } from "../summary/profile.js";
import type { Summary } from "../summary/summary.js";
import type { Finding } from "./finding.js";

/** Everything a detector may look at, for one version of a model in one window. */
export interface Evidence {
  baseline: Profile;
  current: Summary;
  /** Null when the rows carry no times. */
  window: Span | null;
  settings: ModelConfig;
}

/** A pure function. It reports every subject that it examines, healthy ones included. */
export type Detector = (evidence: Evidence) => Finding[];
