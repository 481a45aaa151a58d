import { median } from "simple-statistics";
import { LASTING_WINDOWS } from "./calibration.js";
import type { Standing } from "./standing.js";

// A break ends when the feed is seen to be mended, and not when a quiet hour has too few rows to show it.

/** In margins: a break that stands ends only this near the centre. */
const HYSTERESIS = 0.5;
/** In standard errors: how far a window must lie from the broken level to show that it is not broken. */
const TELLING = 2;

/** Whether a window is nearer to the usual centre than to the broken level, and has the rows to be sure of it. */
function showsMended({ signal, value, range, excess }: Standing, broken: number): boolean {
  if (value === undefined || !range) return false;
  const [fromBroken, fromCentre] = [Math.abs(value - broken), Math.abs(value - range.centre)];
  return fromBroken > TELLING * signal.error && (fromCentre < fromBroken || excess <= HYSTERESIS);
}

/** Whether a signal was a break in the window before, and nothing since has shown it mended. `own` are its subject's. */
export function isUnmended(standing: Standing, own: readonly Standing[]): boolean {
  const { signal, latest, measured } = standing;
  if (signal.written || !(signal.recurs || measured.detector.concern === "quality")) return false;
  const run = latest.flaggedRun();
  // An outage that has outlasted all memory of traffic, or runs into the night, is still an outage.
  if (signal.recurs) return run[0]?.state === "broken" && !standing.range && signal.value === 0;
  const broken = run.filter(({ state }) => state === "broken");
  if (run[0]?.state !== "broken" || run.length < 2) return false;
  // Later points may be of thin windows, which were taken for broken without showing it.
  const level = median(broken.slice(-LASTING_WINDOWS).map(({ value }) => value));
  // A widened window lags, so the window's own rows may speak for it.
  const plain = own.find((each) => `widened_${each.signal.metric}` === signal.metric);
  return !showsMended(standing, level) && !(plain && plain.excess <= HYSTERESIS && showsMended(plain, level));
}
