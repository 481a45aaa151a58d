import type { Span } from "../../common/time.js";
import type { OutcomeProfile, Outcomes } from "../../summary/outcomes.js";
import type { Summary } from "../../summary/summary.js";

export interface Stretch {
  span: Span;
  summary: Summary;
}

/** A version's answers and labels. Summaries are counted under `baseline.plan`. */
export interface OutcomeEvidence {
  /** The window's version or, in a window without rows, the one that served last. */
  version: string;
  baseline: OutcomeProfile;
  /** The window's own rows. */
  current: Summary;
  /** The window, widened until it has enough answers; absent unless an estimate or fairness needs it. */
  widened: Stretch | undefined;
  /** The same; absent unless performance can be estimated. */
  answered: Stretch | undefined;
  /** The newest stretch with enough labels, often the window; absent for a model that has never had one. */
  labelled: Stretch | undefined;
  /** The days with labels that lead up to that stretch, oldest first and without scores. */
  days: { span: Span; outcomes: Outcomes }[];
}
