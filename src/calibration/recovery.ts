import { median } from "simple-statistics";
import type { Span } from "../common/time.js";
import { isWidened, WIDENED } from "../detectors/signal.js";
import { LASTING_WINDOWS } from "./calibration.js";
import type { SignalPosition } from "./position.js";

// A break ends when the feed is seen to be mended, and not when a quiet hour has too few rows to show it.

/** In margins: a break that stands ends only this near the centre. */
const HYSTERESIS = 0.5;
/** In standard errors: how far a window must lie from the broken level to show that it is not broken. */
const TELLING = 2;

/**
 * Whether a window is nearer to the usual centre than to the broken level, and has the rows to be sure of it. The
 * windows just before it count too, as far back as they are as near.
 */
function showsMended(
  { signal, value, range, excess, latest }: SignalPosition,
  broken: number,
  window: Span,
): boolean {
  if (value === undefined) return false;
  // A feed that broke before anything was usual has only its broken level to be told from.
  if (!range) return Math.abs(value - broken) > TELLING * signal.error;
  const isNearer = (one: number): boolean => Math.abs(one - range.centre) < Math.abs(one - broken);
  if (!isNearer(value) && excess > HYSTERESIS) return false;
  let evidence = (Math.abs(value - broken) / signal.error) ** 2;
  // Widened windows share their rows.
  for (const point of isWidened(signal.metric) ? [] : latest.latest()) {
    if (evidence > TELLING ** 2 || !isNearer(point.value)) break;
    if (point.end <= window.start) evidence += ((point.value - broken) / point.error) ** 2;
  }
  return evidence > TELLING ** 2;
}

/** Whether a signal was a break in the window before, and nothing since has shown it mended. `own` are its subject's. */
export function isStillBroken(
  position: SignalPosition,
  own: readonly SignalPosition[],
  window: Span,
): boolean {
  const { signal, latest, measured } = position;
  if (signal.written || !(signal.recurs || measured.detector.concern === "quality")) return false;
  const run = latest.flaggedRun();
  // An outage that has outlasted all memory of traffic, or runs into the night, is still an outage.
  if (signal.recurs) return run[0]?.state === "broken" && !position.range && signal.value === 0;
  if (run[0]?.state !== "broken" || run.length < 2) return false;
  // Thin windows are taken for broken without showing it, and say nothing of the broken level.
  const centre = position.range?.centre ?? Number.POSITIVE_INFINITY;
  const telling = run.filter(({ value, error }) => Math.abs(value - centre) > TELLING * error);
  if (telling.length === 0) return false;
  const level = median(telling.slice(-LASTING_WINDOWS).map(({ value }) => value));
  // A widened window lags, so the window's own rows may speak for it.
  const plain = own.find((each) => WIDENED + each.signal.metric === signal.metric);
  return (
    !showsMended(position, level, window) &&
    !(plain && plain.excess <= HYSTERESIS && showsMended(plain, level, window))
  );
}
