import { median } from "simple-statistics";
import { sum } from "../../common/collections.js";
import { SECOND, type Span } from "../../common/time.js";
import { isProblem } from "../finding.js";
import { type PastPoint, recentOf, sameTimeOf } from "../history.js";
import type { Shape } from "./traffic-shape.js";
import { MIN_ROWS } from "./verdict.js";

/** How many of the latest windows set the level. A median of three ignores one odd window and still follows a cycle. */
export const LEVEL_WINDOWS = 3;
/** Smaller counts are mostly noise, and no ratio is taken to them. */
export const MIN_EXPECTED = 5;
const DAYS = [1, 2, 3, 4, 5, 6, 7];
const WEEKS = [7, 14, 21, 28];
/** Until history says otherwise, traffic is taken to wobble by 10%, with the weight of two windows. */
const PRIOR = { variance: 0.1 ** 2, windows: 2 };

export interface Forecast {
  expected: number;
  /** The least and most that any reasonable guess comes to. Only traffic outside them all is unusual. */
  low: number;
  high: number;
  /** What this time of day or week has brought before, if that is known. */
  seasonal: number | undefined;
  /** The variance, beyond counting noise, of the logarithm of rows over expected rows. */
  wobble: number;
  /** How many windows that was measured on. */
  checked: number;
  degrees: number;
}

const middle = (values: number[]): number | undefined => (values.length > 0 ? median(values) : undefined);
const isFlagged = ({ status }: PastPoint): boolean => isProblem(status);

/** The variance of a log ratio that comes from counting alone, in the window and in its forecast. */
export function countingVariance(expected: number): number {
  return (1 + 1 / LEVEL_WINDOWS) / expected;
}

export function logRatio(rows: number, expected: number): number {
  return Math.log((rows + 0.5) / (expected + 0.5));
}

/** The recent windows to learn from: those not flagged, and those of a new level that has lasted. */
function trusted(recent: PastPoint[], settleAfter: number): PastPoint[] {
  let settled = false;
  const newestFirst = recent.toReversed().filter((point) => {
    if (!isFlagged(point) || point.rows === 0) settled = false;
    else settled ||= (point.metrics.unusual_seconds ?? 0) * SECOND >= settleAfter;
    return settled || !isFlagged(point);
  });
  return newestFirst.reverse();
}

/** What was flagged at this time once was an outage; what is flagged on most days is a cycle. */
function seasonalRows(days: PastPoint[], isOutage: (point: PastPoint) => boolean): number | undefined {
  const outages = days.filter(isOutage).length;
  const usual = outages >= 2 && outages > days.length / 2 ? days : days.filter((day) => !isOutage(day));
  return middle(usual.map(({ rows }) => rows));
}

/** The latest level carried to this window along the baseline's shape: as it is, and as it is heading. */
function fromRecent(recent: PastPoint[], window: Span, baseline: Shape | undefined): number[] {
  // Traffic where the baseline had none shows that its times were of something else, such as dates only.
  const fits = baseline && !recent.some((point) => point.rows >= MIN_ROWS && baseline(point) === 0);
  const shape = fits ? baseline : () => 1;
  const open = recent.filter((point) => shape(point) > 0);
  // The first window after a silence, or of all, may be only partly filled.
  const running = open.slice(open.findLastIndex(({ rows }) => rows === 0) + 2);
  const levels = running.slice(-LEVEL_WINDOWS).map((point) => point.rows / shape(point));
  if (levels.length === 0) return shape(window) === 0 ? [0] : [];
  const [first = 1, second = first, third = second] = levels;
  const step = median([1, second / first, third / second]);
  const level = median(levels) * shape(window);
  return [level, level * step ** 2];
}

function wobbleOf(recent: PastPoint[]): Pick<Forecast, "wobble" | "checked" | "degrees"> {
  const excesses = recent.flatMap(({ rows, metrics }) => {
    const expected = metrics.expected_rows ?? 0;
    return expected < MIN_EXPECTED ? [] : [logRatio(rows, expected) ** 2 - countingVariance(expected)];
  });
  const degrees = excesses.length + PRIOR.windows;
  const wobble = (Math.max(0, sum(excesses)) + PRIOR.variance * PRIOR.windows) / degrees;
  return { wobble, checked: excesses.length, degrees };
}

/** How many rows a window should hold; undefined with nothing to go on. */
export function forecastTraffic(
  past: readonly PastPoint[],
  window: Span,
  shape: Shape | undefined,
  settleAfter: number,
): Forecast | undefined {
  const recent = trusted(recentOf(past, window), settleAfter);
  const weeks = sameTimeOf(past, window, WEEKS);
  const daily = seasonalRows(sameTimeOf(past, window, DAYS), isFlagged);
  // Waiting for a quiet weekend to repeat would take weeks, so only silence has to.
  const weekly = seasonalRows(weeks, (point) => isFlagged(point) && point.rows === 0);
  const seasonal = (weeks.length >= 2 ? weekly : undefined) ?? daily;
  const ratios = recent.flatMap(({ rows, metrics }) => {
    const usual = metrics.seasonal_rows ?? 0;
    return usual < MIN_EXPECTED ? [] : [rows / usual];
  });
  const scaled = seasonal === undefined ? undefined : seasonal * (middle(ratios.slice(-LEVEL_WINDOWS)) ?? 1);
  const carried = fromRecent(recent, window, shape);
  const expected = scaled ?? carried[0] ?? weekly;
  if (expected === undefined) return undefined;
  const guesses = [expected, daily ?? expected, weekly ?? expected];
  // The recent level lags behind a known cycle by enough to hide a fault.
  const cycleKnown = seasonal !== undefined && !shape && ratios.length >= LEVEL_WINDOWS;
  // Yesterday's dip must not make a surge of traffic that merely carries on.
  const previous = recent.filter((point) => point === past.at(-1)).map(({ rows }) => rows);
  return {
    ...{ expected, seasonal, ...wobbleOf(recent) },
    low: Math.min(...guesses, ...(cycleKnown ? [] : carried)),
    high: Math.max(...guesses, ...(cycleKnown ? previous : carried)),
  };
}
