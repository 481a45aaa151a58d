import { iso, type Span } from "../common/time.js";
import type { ModelConfig } from "../config/model.js";
import { estimateError } from "../detectors/performance/error-estimate.js";
import { scoreByEstimate } from "../detectors/performance/estimation.js";
import { referenceOf } from "../detectors/performance/reference.js";
import { breakdownOf, coverageOf, measured } from "../detectors/performance/report.js";
import { CLASS_METRICS, metricsOf, scoreByLabels } from "../detectors/performance/scorecard.js";
import { canEstimate } from "../evaluation/outcome-evidence.js";
import type { OutcomeRecord, Timeline } from "../evaluation/timeline.js";
import { mergeSummaries } from "../summary/merge.js";
import type { Outcomes } from "../summary/outcomes.js";
import { emptySummary, outcomesOf } from "../summary/summary.js";

/** Back-to-back windows, scored with the labels that are known by now. This is also their public JSON. */
export async function performanceSeries(
  record: OutcomeRecord,
  windows: readonly Span[],
  settings: ModelConfig,
  /** A regression's error is estimated from these. */
  inputs?: { timeline: Timeline; version: string },
): Promise<object> {
  const { baseline } = record;
  const { task } = baseline.plan;
  const profile = settings.performance.estimate
    ? await inputs?.timeline.baselineOf(inputs.version)
    : undefined;
  const byInputs = async ({ start, end }: Span): Promise<object | null> => {
    const rows = profile?.lossModel && (await inputs?.timeline.summarise(inputs.version, { start, end }));
    const metrics = profile && rows && estimateError(profile, rows);
    return metrics ? { metrics, intervals: { mae: null, rmse: null } } : null;
  };
  const describe = async (outcomes: Outcomes, span: Span): Promise<object> => ({
    rows: outcomes.labelled + outcomes.unlabelled,
    labels: outcomes.labelled,
    label_coverage: coverageOf(outcomes),
    ...measured(scoreByLabels(task, outcomes), metricsOf(task)),
    estimated: canEstimate(record, settings)
      ? measured(scoreByEstimate(baseline, outcomes), CLASS_METRICS)
      : await byInputs(span),
  });
  const scored: object[] = [];
  let all = emptySummary();
  for (const window of windows) {
    const summary = await record.summarise(window);
    all = mergeSummaries([all, summary]);
    scored.push({
      start: iso(window.start),
      end: iso(window.end),
      ...(await describe(outcomesOf(summary), window)),
    });
  }
  const [outcomes, whole] = [
    outcomesOf(all),
    { start: windows[0]?.start ?? 0, end: windows.at(-1)?.end ?? 0 },
  ];
  const { card } = referenceOf(baseline, "labels");
  return {
    task: task.kind,
    baseline: card.rows === 0 ? null : measured(card, metricsOf(task)),
    overall: {
      ...(await describe(outcomes, whole)),
      ...breakdownOf(task, outcomes, scoreByLabels(task, outcomes)),
    },
    windows: scored,
  };
}
