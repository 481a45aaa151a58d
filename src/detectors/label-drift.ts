import type { Detector, Evidence, SignalHistory } from "./detector.js";
import { drift } from "./drift/detect.js";
import { toReport } from "./performance/assess.js";
import type { Measurement } from "./signal.js";

/** Judges the newest labels as `drift` judges any column. */
function measure(evidence: Evidence, past: SignalHistory): Measurement[] {
  const { outcomes, window } = evidence;
  if (!outcomes?.labelled) return [];
  const { plan, summary: expected } = outcomes.baseline;
  const { summary, span } = outcomes.labelled;
  const labels: Evidence = {
    ...evidence,
    baseline: { plan, summary: expected },
    current: summary,
    window: window && span,
    expected,
    widened: { summary, earlier: summary, expected, span: window && span },
  };
  return drift.measure(labels, past).map((measured) => ({
    ...measured,
    report(usualOf) {
      const report = measured.report(usualOf);
      return { ...report, ...toReport(outcomes, report, report.rows) };
    },
  }));
}

/** Whether the true answers themselves have changed their mix. */
export const labelDrift: Detector = {
  name: "label_drift",
  scope: "version",
  concern: "expected_performance",
  findsDecay: true,
  measure,
};
