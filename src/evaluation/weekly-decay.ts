import { type Calibration, LASTING_WINDOWS } from "../calibration/calibration.js";
import { findDecay } from "../calibration/decay.js";
import { type Measured, measureVersion } from "../calibration/measure.js";
import { DAY, floorTo, type Span } from "../common/time.js";
import type { Detector } from "../detectors/detector.js";
import { DETECTORS } from "../detectors/registry.js";
import { evidenceOf, type SharedEvidence } from "./evidence.js";
import type { Timeline } from "./timeline.js";

/** While the history is shorter than a week, it is looked at again each time that it grows by this share. */
const GROWTH = 0.25;

/** Measures a week as one window. A whole week holds every cycle, so it is set against the whole baseline. */
export async function measureWeek(
  timeline: Timeline,
  calibration: Calibration,
  setting: SharedEvidence,
  span: Span,
  version: string,
): Promise<{ measured: Measured[]; rows: number }> {
  const whole = span.end - span.start >= calibration.lasting;
  const window = whole || !timeline.timed ? null : span;
  const evidence = await evidenceOf(timeline, { ...setting, window }, span, version);
  const detectors = DETECTORS.flatMap((each): Detector[] => {
    if (each.scope !== "version" || !each.findsDecay) return [];
    return [each.findsDecay === true ? each : { ...each, measure: each.findsDecay }];
  });
  return {
    measured: measureVersion(evidence, (detector) => calibration.pastOf(detector), detectors),
    rows: evidence.current.rows,
  };
}

/**
 * The span to look for decay in, if a new look is due. A model whose baseline has no times has nothing else
 * to show that it differs from training, so it is looked at before its first week is over.
 */
function dueSpan(calibration: Calibration, window: Span, version: string): Span | undefined {
  const { lasting, clock, histories, decay } = calibration;
  const length = window.end - window.start;
  const first = histories.windows.production.find((record) => record.version === version && record.rows > 0);
  const since = first?.start ?? window.start;
  const period = clock.timed ? Math.max(DAY, length) : length;
  const last = decay?.version === version ? decay.end : Number.NEGATIVE_INFINITY;
  const end = floorTo(window.end, period);
  if (end - since >= lasting) return end > last ? { start: end - lasting, end } : undefined;
  const age = window.end - since;
  const young = histories.windows.baseline.length === 0 && histories.weeks.production.length === 0;
  const due = window.end - last >= Math.max(length, GROWTH * age);
  return young && due && age > LASTING_WINDOWS * length ? { start: since, end: window.end } : undefined;
}

/** Brings a calibration's look at the last week up to date. */
export async function decayIn(
  timeline: Timeline,
  calibration: Calibration,
  setting: SharedEvidence,
  window: Span,
  version: string,
): Promise<void> {
  const span = dueSpan(calibration, window, version);
  if (!span) return;
  const { measured, rows } = await measureWeek(timeline, calibration, setting, span, version);
  const { found, readings } = findDecay(measured, { calibration, span, settings: setting.settings });
  calibration.decay = { version, end: span.end, found };
  const known = calibration.histories.weeks.production.at(-1)?.end ?? Number.NEGATIVE_INFINITY;
  if (span.end - span.start === calibration.lasting && span.end > known)
    calibration.learn("weeks", { ...span, baseline: false, version, rows, readings });
}
