import { grade, isProblem, rank, type Verdict } from "../common/finding.js";
import { formatChange, formatNumber, plural } from "../common/text.js";
import { formatDuration, iso } from "../common/time.js";
import type { MetricConfig } from "../config/metrics.js";
import type { ModelConfig } from "../config/model.js";
import { criticalValue } from "../stats/estimate.js";
import { deviationOf, joinMoments, type Moments, meanOf, meanVariance } from "../stats/moments.js";
import { LINEAR } from "../stats/scale.js";
import { studentTail } from "../stats/tails.js";
import type { PostedValue } from "../summary/traffic-log.js";
import type { Detector, ModelEvidence } from "./detector.js";
import { MIN_ROWS } from "./serving/min-rows.js";
import { type Measurement, type Report, reported, type Signal } from "./signal.js";

/** `isPast` is told how far the value lies on the bad side of a limit. */
function againstLimits(
  value: number,
  { direction, threshold, critical }: MetricConfig,
  isPast: (excess: number) => boolean,
): Verdict {
  const [sign, side] = direction === "higher_is_better" ? [-1, "below"] : [1, "above"];
  const past = (limit: number): boolean => isPast(sign * (value - limit));
  if (critical !== undefined && past(critical))
    return { status: "critical", reason: `${side} the critical limit of ${critical}` };
  if (threshold === undefined) return { status: "ok", reason: "with no threshold to pass" };
  if (past(threshold)) return { status: "warning", reason: `${side} the threshold of ${threshold}` };
  const how = sign * (value - threshold) > 0 ? "within chance of" : `not ${side}`;
  return { status: "ok", reason: `${how} the threshold of ${threshold}` };
}

function judgeMean(moments: Moments, limits: MetricConfig, significance: number): Report {
  const { count: rows, min, max } = moments;
  const value = meanOf(moments);
  const metrics = { value, deviation: deviationOf(moments), min, max };
  if (rows < MIN_ROWS)
    return {
      status: "no_data",
      rows,
      metrics,
      reason: `has only ${plural(rows, "value")}: too few to judge`,
    };
  const { status, reason } = againstLimits(
    value,
    limits,
    (excess) =>
      excess > 0 && studentTail(excess / Math.sqrt(meanVariance(moments)), rows - 1) <= significance,
  );
  const measured = `averages ${formatNumber(value)} over ${plural(rows, "value")}`;
  return { status, rows, metrics, reason: `${measured}, ${reason}` };
}

function judgePosted({ value, at }: PostedValue, limits: MetricConfig, evidence: ModelEvidence): Report {
  if ((evidence.window?.end ?? at) - at > limits.max_age) {
    const reason = `was last posted at ${iso(at)}, more than ${formatDuration(limits.max_age)} ago`;
    return { status: "no_data", rows: 0, metrics: { value: null }, reason };
  }
  const { status, reason } = againstLimits(value, limits, (excess) => excess > 0);
  const said = { rows: 0, metrics: { value }, reason: `was posted as ${value} at ${iso(at)}, ${reason}` };
  // A job's good news must not make a model that serves nothing look healthy.
  if (status === "ok" && evidence.current.rows === 0)
    return { ...said, status: "no_data", reason: `${said.reason}, but this window has no rows` };
  return { ...said, status };
}

/** For a metric without a threshold: how much worse than usual its mean must surely be, as a share of the usual. */
const WORSENING = { warning: 0.1, critical: 0.5 };

function meanSignal(
  name: string,
  now: Moments,
  trained: Moments | undefined,
  { direction }: MetricConfig,
  { drift }: ModelConfig,
): Signal {
  const [value, error] = [meanOf(now), Math.sqrt(meanVariance(now))];
  const reference = trained && trained.count > 1 ? meanOf(trained) : undefined;
  const sign = direction === "higher_is_better" ? -1 : 1;
  return {
    metric: "value",
    value,
    reference,
    scale: LINEAR,
    error,
    matters: WORSENING.warning * Math.abs(reference ?? value),
    side: sign > 0 ? "high" : "low",
    kind: "loss",
    effect(usual) {
      const before = reference ?? usual?.centre;
      if (before === undefined) return undefined;
      const doubt =
        criticalValue(drift.significance, now.count - 1) *
        Math.hypot(error, trained && reference ? Math.sqrt(meanVariance(trained)) : 0);
      const status = grade((sign * (value - before) - doubt) / Math.abs(before), WORSENING);
      const reason = `${name} ${sign > 0 ? "rose" : "fell"}: ${formatChange(before, value)} on average, over ${plural(now.count, "value")}`;
      return status === "ok" ? undefined : { status, reason };
    },
  };
}

/** Problems first, and then whatever could be judged. */
function weight({ status }: Report): number {
  return isProblem(status) ? rank(status) : -rank(status);
}

/** Custom metrics, on the window's mean and on the latest posted value. */
function measure(evidence: ModelEvidence): Measurement[] {
  const { current, feed, settings } = evidence;
  const configured = Object.entries(settings.metrics);
  return configured.map(([name, limits]): Measurement => {
    const labelled = current.rows > 0 ? feed.labelled.get(name) : undefined;
    const moments = joinMoments(current.metrics?.get(name), labelled);
    const posted = feed.posted.get(name);
    const verdicts: Report[] = [
      ...(moments ? [judgeMean(moments, limits, settings.drift.significance / configured.length)] : []),
      ...(posted ? [judgePosted(posted, limits, evidence)] : []),
      { status: "no_data", rows: 0, metrics: { value: null }, reason: "has no values in this window" },
    ];
    const verdict = verdicts.reduce((best, each) => (weight(each) > weight(best) ? each : best));
    const report = {
      ...verdict,
      reason: `${name} ${verdict.reason}`,
      metrics: { ...verdict.metrics, threshold: limits.threshold ?? null },
    };
    if (limits.threshold !== undefined || verdict.status !== "ok")
      return reported({ ...report, subject: name });
    const trained = evidence.baseline.summary.metrics?.get(name);
    const signals =
      moments && moments.count >= MIN_ROWS ? [meanSignal(name, moments, trained, limits, settings)] : [];
    const unjudged = {
      ...report,
      status: "no_data",
      reason: `${report.reason}, and nothing yet to compare it with`,
    } as const;
    return {
      subject: name,
      signals,
      report: (usualOf) => ((trained && signals.length > 0) || usualOf("value") ? report : unjudged),
    };
  });
}

export const customMetrics: Detector = { name: "metric", scope: "model", concern: "other", measure };
