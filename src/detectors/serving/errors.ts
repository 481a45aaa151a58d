import { sum } from "../../common/collections.js";
import { formatShare, plural } from "../../common/text.js";
import { binomialTail } from "../../stats/tails.js";
import type { Summary } from "../../summary/summary.js";
import type { Evidence } from "../detector.js";
import type { Finding, Severity } from "../finding.js";
import { pastOf } from "../history.js";
import { MIN_ROWS, type Verdict } from "./verdict.js";

/** Over the healthy earlier windows, unless together they reach the limit; then the baseline's. */
function usualRate({ history, version, baseline, settings }: Evidence): number {
  const healthy = pastOf(history, "errors", version).filter(({ status }) => status === "ok");
  const rate = sum(healthy.map(({ metrics }) => metrics.errors ?? 0)) / sum(healthy.map(({ rows }) => rows));
  return rate < settings.serving.errors.warning
    ? rate
    : baseline.summary.errors / (baseline.summary.rows || 1);
}

function judge(evidence: Evidence): Verdict {
  const { current, widened, settings } = evidence;
  const limits = settings.serving.errors;
  if (current.rows === 0) return { status: "no_data", reason: "There are no rows in this window" };
  const usual = usualRate(evidence);
  const looks = widened.summary === current ? [current] : [current, widened.summary];
  const reaches = ({ errors, rows }: Summary, severity: Severity): boolean =>
    errors / rows >= limits[severity];
  // Sure means too many for a service that fails at half the limit, or at its usual rate if that is nearer.
  const isSure = ({ errors, rows }: Summary, severity: Severity): boolean =>
    binomialTail(errors, rows, Math.max(limits[severity] / 2, Math.min(usual, limits.warning))) <=
    settings.drift.significance / looks.length;
  const failed = ({ errors, rows }: Summary): string =>
    `${formatShare(errors / rows)} of requests failed (${errors.toLocaleString("en-US")} of ${plural(rows, "row")})`;

  for (const status of ["critical", "warning"] as const) {
    const sure =
      reaches(current, status) && looks.find((rows) => reaches(rows, status) && isSure(rows, status));
    if (!sure) continue;
    const span = sure === current ? "" : " in this and earlier windows";
    const limit = `limit ${formatShare(limits[status])}`;
    return { status, reason: `${failed(sure)}${span}, usually ${formatShare(usual)} (${limit})` };
  }
  if (widened.summary.rows < MIN_ROWS)
    return { status: "no_data", reason: `${failed(current)}: too few to judge` };
  const how = reaches(current, "warning") ? "within chance of" : "under";
  return { status: "ok", reason: `${failed(current)}, ${how} the limit of ${formatShare(limits.warning)}` };
}

export function detectErrors(evidence: Evidence): Finding[] {
  if (!evidence.feed.tellsErrors) return [];
  const { errors, rows } = evidence.current;
  const subject = evidence.settings.columns.error ?? "error";
  return [
    { detector: "errors", subject, ...judge(evidence), rows, metrics: { error_rate: errors / rows, errors } },
  ];
}
