import { formatNumber, formatShare, plural } from "../../common/text.js";
import { formatDuration, SECOND, type Span } from "../../common/time.js";
import { binomialTail, studentTail } from "../../stats/tails.js";
import type { ModelEvidence } from "../detector.js";
import { type Finding, isProblem } from "../finding.js";
import { type PastPoint, pastOf } from "../history.js";
import {
  countingVariance,
  type Forecast,
  forecastTraffic,
  LEVEL_WINDOWS,
  logRatio,
  MIN_EXPECTED,
} from "./traffic-forecast.js";
import { trafficShape } from "./traffic-shape.js";
import { MIN_ROWS, type Verdict } from "./verdict.js";

/** A drop to this share of the expected rows is as bad as silence. */
const COLLAPSE = 0.1;
/** How many forecasts must have been checked against what came, before one is acted on. */
const MIN_CHECKED = { silence: 1, change: 3 };
/** A log's last window is judged only if the log covers this much of it. */
const MIN_COVERED = 0.9;
/** However long windows are, a new level lasts this many before it is the norm. */
const MIN_SETTLING_WINDOWS = 7;

/** Too far from `expected` both for counting noise and for this model's own wobble. */
function isSure(rows: number, expected: number, forecast: Forecast, significance: number): boolean {
  if (expected < MIN_EXPECTED) return false;
  const earlier = expected * LEVEL_WINDOWS;
  const share = 1 / (LEVEL_WINDOWS + 1);
  const byCounting =
    rows < expected
      ? binomialTail(earlier, earlier + rows, 1 - share)
      : binomialTail(rows, earlier + rows, share);
  const t = Math.abs(logRatio(rows, expected)) / Math.sqrt(forecast.wobble + countingVariance(expected));
  return Math.max(byCounting, studentTail(t, forecast.degrees)) <= significance;
}

function problemWith(rows: number, forecast: Forecast, { settings }: ModelEvidence): Verdict | undefined {
  const { drop, surge } = settings.serving.traffic;
  const { low, high, expected, checked } = forecast;
  if (checked < MIN_CHECKED[rows === 0 ? "silence" : "change"]) return undefined;
  const sure = (bound: number): boolean => isSure(rows, bound, forecast, settings.drift.significance / 2);
  const counted = `${plural(rows, "row")} where about ${formatNumber(Math.round(expected))} were expected`;
  if (rows <= drop * low && sure(low)) {
    if (rows === 0) return { status: "critical", reason: `Traffic has stopped: ${counted}` };
    const [status, limit] =
      rows <= COLLAPSE * low ? (["critical", COLLAPSE] as const) : (["warning", drop] as const);
    return { status, reason: `Traffic fell: ${counted} (limit ${formatShare(limit)} of that)` };
  }
  if (rows >= surge * high && sure(high))
    return { status: "warning", reason: `Traffic surged: ${counted} (limit ${surge}× that)` };
  return undefined;
}

function judge(
  rows: number,
  forecast: Forecast | undefined,
  evidence: ModelEvidence,
  partial: boolean,
): Verdict {
  const problem = forecast && !partial && problemWith(rows, forecast, evidence);
  if (problem) return problem;
  const counted = `Traffic is ${plural(rows, "row")}`;
  if (!forecast || partial) {
    const why = partial ? "in a window that the log ends inside" : "with nothing yet to compare";
    return { status: rows < MIN_ROWS ? "no_data" : "ok", reason: `${counted}, ${why}` };
  }
  const reason = `${counted}, which is not unusual: about ${formatNumber(Math.round(forecast.expected))} were expected`;
  return { status: rows === 0 ? "no_data" : "ok", reason };
}

/** How long traffic has been flagged without a break, if this window is flagged too. */
function unusualFor(previous: PastPoint | undefined, window: Span, rows: number): number {
  // A trickle after a long silence is a new level, with its own time to settle.
  const continues = previous && isProblem(previous.status) && (previous.rows === 0) === (rows === 0);
  if (!continues) return window.end - window.start;
  return (previous.metrics.unusual_seconds ?? 0) * SECOND + window.end - previous.end;
}

/** Drops, surges and silence in all versions' rows together. */
export function detectTraffic(evidence: ModelEvidence): Finding[] {
  const { window, feed, current, history, baseline, settings } = evidence;
  const { enabled, settle_after } = settings.serving.traffic;
  if (!window || feed.until === null || !enabled) return [];
  const rows = current.rows - current.shadow;
  const length = window.end - window.start;
  const past = pastOf(history, "traffic");
  const previous = past.at(-1);
  const settleAfter = Math.max(settle_after, MIN_SETTLING_WINDOWS * length);
  const forecast = forecastTraffic(past, window, trafficShape(baseline.rhythm), settleAfter);
  const lasted = unusualFor(previous, window, rows);
  // An outage that has outlasted all memory of traffic is still an outage.
  const stillSilent = rows === 0 && lasted > length && (!forecast?.checked || forecast.low >= MIN_EXPECTED);
  const { status, reason }: Verdict = stillSilent
    ? { status: "critical", reason: `Traffic has stopped: no rows for ${formatDuration(lasted)}` }
    : judge(rows, forecast, evidence, feed.until - window.start < MIN_COVERED * length);
  const metrics = {
    rows,
    expected_rows: forecast?.expected ?? null,
    seasonal_rows: forecast?.seasonal ?? null,
    unusual_seconds: isProblem(status) ? lasted / SECOND : 0,
  };
  return [{ detector: "traffic", subject: "traffic", status, rows, reason, metrics }];
}
