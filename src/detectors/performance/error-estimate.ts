// Direct loss estimation: the baseline shows which inputs go with large errors. The model of that is additive, so
// each column's own counts are enough to apply it, and no row is read again.
import { sum } from "../../common/collections.js";
import { grade } from "../../common/finding.js";
import { formatChange, plural } from "../../common/text.js";
import type { AdditiveModel } from "../../stats/additive.js";
import { criticalValue } from "../../stats/estimate.js";
import { LOG } from "../../stats/scale.js";
import { dot } from "../../stats/subspace.js";
import { coarseCounts, sharesWithinRange } from "../../summary/coarse.js";
import type { Profile } from "../../summary/profile.js";
import type { Summary } from "../../summary/summary.js";
import type { Evidence } from "../detector.js";
import type { Measurement, Signal } from "../signal.js";
import { MIN_ROWS } from "./assess.js";
import { describeWorsening } from "./compare.js";

/** The errors that some rows' inputs lead one to expect. Undefined without a loss model, or without rows. */
export function estimateError(
  { plan, summary, lossModel }: Profile,
  rows: Summary,
): { mae: number; rmse: number } | undefined {
  if (!lossModel || rows.rows === 0) return undefined;
  const shares = lossModel.columns.map(({ name, bins }) => {
    const column = plan.columns.find((each) => each.name === name);
    return column
      ? sharesWithinRange(column, coarseCounts(summary, column, bins), coarseCounts(rows, column, bins))
      : [];
  });
  const expected = ({ mean, terms }: AdditiveModel): number =>
    Math.max(0, mean + sum(shares.map((each, place) => dot(each, terms[place] ?? []))));
  return { mae: expected(lossModel.absolute), rmse: Math.sqrt(expected(lossModel.squared)) };
}

/** A regression's estimated error, against what the baseline has at the same times. */
export function measureErrorEstimate({ baseline, current, widened, settings }: Evidence): Measurement[] {
  const { lossModel, outcomes } = baseline;
  if (!lossModel || !outcomes || !settings.performance.estimate) return [];
  const [own, now, before] = [current, widened.summary, widened.expected].map((rows) =>
    estimateError(baseline, rows),
  );
  const { rows } = widened.summary;
  const metrics = { mae: own?.mae ?? null, rmse: own?.rmse ?? null, judged_rows: rows };
  const about = { rows: current.rows, metrics };
  if (!now || !before?.mae || rows < MIN_ROWS) {
    const reason = `${plural(rows, "row")}: too few to judge an estimate`;
    return [
      { subject: outcomes.subject, signals: [], report: () => ({ ...about, status: "no_data", reason }) },
    ];
  }
  const limits = settings.performance.error_rise;
  const [worse, error] = [
    now.mae / before.mae - 1,
    lossModel.absolute.deviation / Math.sqrt(rows) / before.mae,
  ];
  const change = `${formatChange(before.mae, now.mae)}`;
  const signal: Signal = {
    metric: "mae",
    value: now.mae,
    reference: before.mae,
    reach: widened.span ? widened.span.end - widened.span.start : 0,
    scale: LOG,
    error,
    matters: limits.warning,
    side: "high",
    // It is a function of the inputs, and strays as they do.
    kind: "drift",
    words: (value) => `an estimated mae of ${value}`,
    effect() {
      const status = grade(worse - criticalValue(settings.drift.significance) * error, limits);
      if (status === "ok") return undefined;
      const worsening = describeWorsening({ relative: true, worse, limits }, status);
      return { status, reason: `estimated mae rose: ${change}, ${worsening}, on ${plural(rows, "row")}` };
    },
  };
  const how = worse < limits.warning ? "is steady" : "is within chance, or its usual range";
  const reason = `estimated mae ${how}: ${change}, on ${plural(rows, "row")}`;
  return [
    { subject: outcomes.subject, signals: [signal], report: () => ({ ...about, status: "ok", reason }) },
  ];
}
