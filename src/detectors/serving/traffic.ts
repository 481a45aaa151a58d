import type { Verdict } from "../../common/finding.js";
import { formatNumber, formatShare, plural } from "../../common/text.js";
import { HOUR } from "../../common/time.js";
import type { Scale } from "../../stats/scale.js";
import { binomialTail } from "../../stats/tails.js";
import type { Detector, ModelEvidence } from "../detector.js";
import type { Effect, Measurement, Signal, Usual } from "../signal.js";
import { MIN_ROWS } from "./min-rows.js";

/** A drop to this share of the expected rows is as bad as silence. */
const COLLAPSE = 0.1;
/** Smaller counts are mostly noise, and no ratio is taken to them. */
const MIN_EXPECTED = 5;
/** A log's first or last window is judged only if the log covers this much of it. */
const MIN_COVERED = 0.9;
/** However long windows are, a new level lasts this many before it is the norm. */
const MIN_SETTLING_WINDOWS = 7;

/** The logarithm of the rows an hour, so that windows of different lengths can be compared. */
function rateScale(length: number): Scale {
  const hours = length / HOUR;
  return {
    to: (rows) => Math.log((rows + 0.5) / hours),
    from: (rate) => Math.max(0, Math.exp(rate) * hours - 0.5),
  };
}

const about = (rows: number): string => formatNumber(Math.round(rows));

function effectIn(
  rows: number,
  length: number,
  usual: Usual,
  { settings }: ModelEvidence,
): Effect | undefined {
  const { drop, surge, settle_after } = settings.serving.traffic;
  const [least, most] = usual.centres;
  // The expected count is itself a count, of about three windows.
  const isSure = (expected: number): boolean =>
    (rows < expected
      ? binomialTail(3 * expected, 3 * expected + rows, 3 / 4)
      : binomialTail(rows, 3 * expected + rows, 1 / 4)) <=
    settings.drift.significance / 2;
  const counted = `${plural(rows, "row")} where about ${about(usual.centre)} were expected`;
  // The level follows a window after the first one that is learned.
  const settleAfter = Math.max(settle_after, MIN_SETTLING_WINDOWS * length) - length;
  if (rows >= surge * most && most >= MIN_EXPECTED && isSure(most))
    return { status: "warning", reason: `Traffic surged: ${counted} (limit ${surge}× that)`, settleAfter };
  if (rows > drop * least || least < MIN_EXPECTED || !isSure(least)) return undefined;
  const unmistakable = rows <= COLLAPSE * least && least >= MIN_ROWS && usual.low >= COLLAPSE * least;
  // Silence never becomes the norm by lasting.
  if (rows === 0) return { status: "critical", reason: `Traffic has stopped: ${counted}`, unmistakable };
  const [status, limit] =
    rows <= COLLAPSE * least ? (["critical", COLLAPSE] as const) : (["warning", drop] as const);
  const reason = `Traffic fell: ${counted} (limit ${formatShare(limit)} of that)`;
  return { status, reason, settleAfter, unmistakable };
}

function steady(rows: number, usual: Usual | undefined, partial: boolean): Verdict {
  const counted = `Traffic is ${plural(rows, "row")}`;
  if (usual)
    return {
      status: rows === 0 ? "no_data" : "ok",
      reason: `${counted}, which is not unusual: about ${about(usual.centre)} were expected`,
    };
  const why = partial ? "in a window that the log begins or ends inside" : "with nothing yet to compare";
  return { status: rows < MIN_ROWS ? "no_data" : "ok", reason: `${counted}, ${why}` };
}

function measure(evidence: ModelEvidence): Measurement[] {
  const { window, feed, current, settings } = evidence;
  if (!window || feed.until === null || !settings.serving.traffic.enabled) return [];
  const rows = current.rows - current.shadow;
  const length = window.end - window.start;
  const covered = Math.min(window.end, feed.until) - Math.max(window.start, feed.from ?? window.start);
  const partial = covered < MIN_COVERED * length;
  const signal: Signal = {
    metric: "rows",
    value: rows,
    scale: rateScale(length),
    error: 1 / Math.sqrt(Math.max(rows, MIN_EXPECTED)),
    matters: Math.log(settings.serving.traffic.surge),
    side: "both",
    kind: "break",
    recent: true,
    recurs: { idle: 1 / Math.sqrt(MIN_EXPECTED + 1) },
    format: about,
    words: (value) => `${value} rows`,
    effect: (usual) => usual && effectIn(rows, length, usual, evidence),
  };
  const report: Measurement["report"] = (usualOf) => {
    const usual = usualOf("rows");
    const metrics = {
      rows,
      expected_rows: usual?.centre ?? null,
      seasonal_rows: usual?.seasonal ?? null,
      unusual_seconds: 0,
    };
    return { ...steady(rows, usual, partial), rows, metrics };
  };
  return [{ subject: "traffic", signals: partial ? [] : [signal], report }];
}

/** Drops, surges and silence in all versions' rows together. */
export const traffic: Detector = { name: "traffic", scope: "model", concern: "other", measure };
