import { grade } from "../common/finding.js";
import { formatChange, plural } from "../common/text.js";
import { HOUR } from "../common/time.js";
import { LOG } from "../stats/scale.js";
import type { CounterSummary } from "../summary/summary.js";
import type { Detector, Evidence } from "./detector.js";
import { MIN_ROWS } from "./performance/assess.js";
import { type Measurement, reported, type Signal } from "./signal.js";

/** The factor, up or down. A business's nights and days differ by several times. */
const LIMITS = { warning: 5, critical: 20 };

const hoursIn = ({ times }: CounterSummary): number => (times ? (times.max - times.min) / HOUR : 0);

function measure({ baseline, current, widened }: Evidence): Measurement[] {
  return [...(baseline.summary.counters ?? [])].map(([subject, before]): Measurement => {
    const [now, rows] = [
      widened.summary.counters?.get(subject),
      current.counters?.get(subject)?.values.count ?? 0,
    ];
    if (!now || rows === 0 || now.values.count < MIN_ROWS) {
      const reason = `${subject} has only ${plural(rows, "value")}: too few to judge its steps`;
      return reported({
        subject,
        status: "no_data",
        rows,
        reason,
        metrics: { step: null, baseline_step: null },
      });
    }
    // A baseline may be a sample of the traffic, which lengthens its steps from row to row but not by the hour.
    const isTimed = hoursIn(before) > 0 && hoursIn(now) > 0;
    const stepOf = (each: CounterSummary): number =>
      (each.values.max - each.values.min) / (isTimed ? hoursIn(each) : each.values.count - 1);
    const [from, to] = [stepOf(before), stepOf(now)];
    const change = `${formatChange(from, to)} ${isTimed ? "an hour" : "a row"}`;
    // One that stands still has no logarithm.
    const ratio = Math.max(to / from, 1 / LIMITS.critical ** 2);
    const signal: Signal = {
      metric: "step_ratio",
      value: ratio,
      reference: 1,
      scale: LOG,
      error: 1 / Math.sqrt(now.values.count),
      matters: Math.log(LIMITS.warning),
      side: "both",
      kind: "drift",
      words: (value) => `${value} times the baseline's steps`,
      effect() {
        const status = grade(Math.max(ratio, 1 / ratio), LIMITS);
        const how =
          to === 0 ? "has stopped growing" : to > from ? "has jumped, or been reset" : "grows more slowly";
        return status === "ok" ? undefined : { status, reason: `${subject} ${how}: ${change}` };
      },
    };
    const report = {
      status: "ok",
      rows,
      reason: `${subject} grows as usual: ${change}`,
      metrics: { step: to, baseline_step: from },
    } as const;
    return { subject, signals: [signal], report: () => report };
  });
}

/** Whether each column that only grows does so at its usual pace. */
export const counters: Detector = { name: "counter", scope: "version", concern: "other", measure };
