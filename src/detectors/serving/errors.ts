import type { Severity, Verdict } from "../../common/finding.js";
import { formatShare, plural } from "../../common/text.js";
import { SHARE, shareError } from "../../stats/scale.js";
import { binomialTail } from "../../stats/tails.js";
import type { Summary } from "../../summary/summary.js";
import type { Detector, Evidence } from "../detector.js";
import { type Effect, type Measurement, type Signal, type Usual, WIDENED } from "../signal.js";
import { MIN_ROWS } from "./min-rows.js";

function failed({ errors, rows }: Summary): string {
  return `${formatShare(errors / rows)} of requests failed (${errors.toLocaleString("en-US")} of ${plural(rows, "row")})`;
}

/** `look` is the window, or the window with earlier ones. */
function effectIn(evidence: Evidence, look: Summary, usual: Usual | undefined): Effect | undefined {
  const { current, widened, baseline, settings } = evidence;
  const limits = settings.serving.errors;
  const usualRate = Math.min(
    usual?.centre ?? baseline.summary.errors / (baseline.summary.rows || 1),
    limits.warning,
  );
  const reaches = ({ errors, rows }: Summary, severity: Severity): boolean =>
    errors / rows >= limits[severity];
  // Sure means too many for a service that fails at half the limit, or at its usual rate if that is nearer.
  const isSure = (severity: Severity): boolean =>
    binomialTail(look.errors, look.rows, Math.max(limits[severity] / 2, usualRate)) <=
    settings.drift.significance / (widened.summary === current ? 1 : 2);
  const status = (["critical", "warning"] as const).find(
    (each) => reaches(current, each) && reaches(look, each) && isSure(each),
  );
  if (!status) return undefined;
  const span = look === current ? "" : " in this and earlier windows";
  // No hour of the day excuses failed requests, so they are not learned from a model's first windows either.
  return {
    status,
    reason: `${failed(look)}${span} (limit ${formatShare(limits[status])})`,
    unmistakable: true,
  };
}

function steady({ current, widened, settings }: Evidence): Verdict {
  const limit = settings.serving.errors.warning;
  if (current.rows === 0) return { status: "no_data", reason: "There are no rows in this window" };
  if (widened.summary.rows < MIN_ROWS)
    return { status: "no_data", reason: `${failed(current)}: too few to judge` };
  const how = current.errors / current.rows >= limit ? "within chance or the usual range of" : "under";
  return { status: "ok", reason: `${failed(current)}, ${how} the limit of ${formatShare(limit)}` };
}

function measure(evidence: Evidence): Measurement[] {
  const { current, widened, feed, settings } = evidence;
  if (!feed.tellsErrors) return [];
  const { errors, rows } = current;
  const signalOf = (look: Summary): Signal => ({
    metric: look === current ? "error_rate" : `${WIDENED}error_rate`,
    value: look.errors / look.rows,
    scale: SHARE,
    error: shareError(look.rows),
    matters: SHARE.to(settings.serving.errors.warning),
    side: "high",
    kind: "break",
    written: settings.serving.errors.written === true,
    format: formatShare,
    words: (value) => `${value} failed`,
    effect: (usual) => effectIn(evidence, look, usual),
  });
  return [
    {
      subject: settings.columns.error ?? "error",
      signals: rows === 0 ? [] : [...new Set([current, widened.summary])].map(signalOf),
      report: () => ({ ...steady(evidence), rows, metrics: { error_rate: errors / rows, errors } }),
    },
  ];
}

export const errors: Detector = { name: "errors", scope: "version", concern: "serving", measure };
