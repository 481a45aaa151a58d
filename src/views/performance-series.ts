import { iso, type Span } from "../common/time.js";
import type { ModelConfig } from "../config/model.js";
import { scoreByEstimate } from "../detectors/performance/estimation.js";
import { referenceOf } from "../detectors/performance/reference.js";
import { breakdownOf, coverageOf, measured } from "../detectors/performance/report.js";
import { CLASS_METRICS, metricsOf, scoreByLabels } from "../detectors/performance/scorecard.js";
import { canEstimate } from "../evaluation/outcome-evidence.js";
import type { OutcomeRecord } from "../evaluation/timeline.js";
import { mergeSummaries } from "../summary/merge.js";
import type { Outcomes } from "../summary/outcomes.js";
import { emptySummary, outcomesOf } from "../summary/summary.js";

/** Back-to-back windows, scored with the labels that are known by now. This is also their public JSON. */
export async function performanceSeries(
  record: OutcomeRecord,
  windows: readonly Span[],
  settings: ModelConfig,
): Promise<object> {
  const { baseline } = record;
  const { task } = baseline.plan;
  const describe = (outcomes: Outcomes): object => ({
    rows: outcomes.labelled + outcomes.unlabelled,
    labels: outcomes.labelled,
    label_coverage: coverageOf(outcomes),
    ...measured(scoreByLabels(task, outcomes), metricsOf(task)),
    estimated: canEstimate(record, settings)
      ? measured(scoreByEstimate(baseline, outcomes), CLASS_METRICS)
      : null,
  });
  const scored: object[] = [];
  let all = emptySummary();
  for (const window of windows) {
    const summary = await record.summarise(window);
    all = mergeSummaries([all, summary]);
    scored.push({ start: iso(window.start), end: iso(window.end), ...describe(outcomesOf(summary)) });
  }
  const { card } = referenceOf(baseline, "labels");
  return {
    task: task.kind,
    baseline: card.rows === 0 ? null : measured(card, metricsOf(task)),
    overall: { ...describe(outcomesOf(all)), ...breakdownOf(task, outcomesOf(all)) },
    windows: scored,
  };
}
