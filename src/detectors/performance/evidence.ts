import type { Span } from "../../common/time.js";
import type { Outcomes } from "../../summary/outcomes.js";
import type { OutcomeProfile } from "../../summary/profile.js";
import type { Summary } from "../../summary/summary.js";

export interface SpanSummary {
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
  widened: SpanSummary | undefined;
  /** The same; absent unless performance can be estimated. */
  answered: SpanSummary | undefined;
  /** The newest stretch with enough labels, often the window; absent for a model that has never had one. */
  labelled: SpanSummary | undefined;
  /** The days with labels that lead up to that stretch, oldest first and without scores. */
  days: { span: Span; outcomes: Outcomes }[];
}
