import { grade } from "../common/finding.js";
import { formatShare, plural } from "../common/text.js";
import { distinctCount } from "../stats/distinct.js";
import { criticalValue } from "../stats/estimate.js";
import { SHARE, shareError } from "../stats/scale.js";
import type { TextSummary } from "../summary/summary.js";
import type { Detector, Evidence } from "./detector.js";
import { MIN_ROWS } from "./performance/assess.js";
import { type Measurement, reported, type Signal } from "./signal.js";

/** The rise in the share of rows that repeat another's text, beyond doubt. */
const LIMITS = { warning: 0.05, critical: 0.2 };

function repeatsIn({ rows, smallest }: TextSummary): { share: number; error: number } {
  const { count, error } = distinctCount(smallest);
  const share = Math.max(0, 1 - count / rows);
  return { share, error: Math.hypot((1 - share) * error, Math.sqrt((share * (1 - share)) / rows)) };
}

function measure({ baseline, current, settings }: Evidence): Measurement[] {
  return [...(baseline.summary.texts ?? [])].map(([subject, known]): Measurement => {
    const texts = current.texts?.get(subject);
    const rows = texts?.rows ?? 0;
    if (!texts || rows < MIN_ROWS) {
      const reason = `${subject} has only ${plural(rows, "text")}: too few to judge`;
      return reported({ subject, status: "no_data", rows, reason, metrics: { duplicate_rate: null } });
    }
    const [before, now] = [repeatsIn(known), repeatsIn(texts)];
    const reason = `${subject} repeats an earlier text in ${formatShare(now.share)} of rows, and in ${formatShare(before.share)} of the baseline's`;
    const signal: Signal = {
      metric: "duplicate_rate",
      value: now.share,
      scale: SHARE,
      error: shareError(Math.min(rows, texts.smallest.length)),
      matters: LIMITS.warning,
      side: "high",
      kind: "loss",
      format: formatShare,
      words: (value) => `${value} repeated`,
      effect() {
        const doubt = criticalValue(settings.drift.significance) * Math.hypot(before.error, now.error);
        const status = grade(now.share - before.share - doubt, LIMITS);
        return status === "ok" ? undefined : { status, reason };
      },
    };
    return {
      subject,
      signals: [signal],
      report: () => ({ status: "ok", rows, reason, metrics: { duplicate_rate: now.share } }),
    };
  });
}

/** Whether the same texts come again and again, as from a retry loop, a bot or a stuck cache. */
export const duplicates: Detector = { name: "duplicates", scope: "version", concern: "other", measure };
