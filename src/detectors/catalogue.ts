import { sum } from "../common/collections.js";
import { grade } from "../common/finding.js";
import { formatNumber, formatShare, plural } from "../common/text.js";
import { criticalValue } from "../stats/estimate.js";
import { LOG } from "../stats/scale.js";
import { outcomesOf } from "../summary/summary.js";
import type { Detector, Evidence } from "./detector.js";
import { MIN_ROWS } from "./performance/assess.js";
import { catalogueCoverage } from "./performance/scorecard.js";
import { type Measurement, reported, type Signal } from "./signal.js";

/** The share of the expected items that have surely gone. */
const LIMITS = { warning: 0.3, critical: 0.6 };

function measure({ outcomes, settings }: Evidence): Measurement[] {
  const task = outcomes?.baseline.plan.task;
  if (!outcomes?.widened || task?.kind !== "ranking") return [];
  const { baseline, current, widened } = outcomes;
  const [subject, lists] = [settings.columns.prediction ?? "prediction", widened.summary.rows];
  const about = {
    rows: current.rows,
    metrics: { catalogue_coverage: catalogueCoverage(task, outcomesOf(current)) },
  };
  // More lists show more items, so the baseline is asked what as many of its own would have shown.
  const counts = [...(outcomesOf(baseline.summary).shown?.values() ?? [])];
  const expected = sum(counts.map((count) => 1 - (1 - count / baseline.summary.rows) ** lists));
  if (current.rows === 0 || lists < MIN_ROWS || expected === 0) {
    const reason = `${subject} has too few lists to judge, here or in the baseline`;
    return [reported({ ...about, subject, status: "no_data", reason })];
  }
  const seen = outcomesOf(widened.summary).shown?.size ?? 0;
  const said = `${subject} showed ${plural(seen * task.stride, "item")} in ${plural(lists, "list")}, where the baseline would show ${formatNumber(Math.round(expected * task.stride))}`;
  const error = 1 / Math.sqrt(expected);
  const signal: Signal = {
    metric: "variety",
    value: Math.max(seen, 0.5) / expected,
    reference: 1,
    reach: widened.span.end - widened.span.start,
    scale: LOG,
    error,
    matters: LIMITS.warning,
    side: "low",
    kind: "loss",
    format: formatShare,
    words: (value) => `${value} of the expected items`,
    effect() {
      const status = grade(
        1 - (seen / expected) * Math.exp(criticalValue(settings.drift.significance) * error),
        LIMITS,
      );
      return status === "ok" ? undefined : { status, reason: said };
    },
  };
  return [{ subject, signals: [signal], report: () => ({ ...about, status: "ok", reason: said }) }];
}

/** Whether a ranker has narrowed to a few items. It needs no clicks. */
export const catalogue: Detector = {
  name: "catalogue",
  scope: "version",
  concern: "expected_performance",
  findsDecay: true,
  measure,
};
