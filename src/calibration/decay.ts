import { median } from "simple-statistics";
import { sum } from "../common/collections.js";
import { formatDuration, type Span } from "../common/time.js";
import type { ModelConfig } from "../config/model.js";
import type { Past } from "../detectors/detector.js";
import type { Effect, Signal } from "../detectors/signal.js";
import type { Calibration } from "./calibration.js";
import { ROOM } from "./feedback.js";
import type { Flag, Shown } from "./finding.js";
import { type Point, type Reading, seriesKey } from "./history.js";
import { type Measured, readingOf, scaledValue } from "./measure.js";
import type { Series } from "./series.js";
import type { Standing } from "./standing.js";

// Single windows are judged against production, which follows a slow change and so would learn it away.
// A whole week is judged only against training: against how far the baseline's own weeks lie from it.

/** A signal whose last week lies further from the baseline than weeks do. */
export interface Decay {
  detector: string;
  subject: string;
  /** The same signal's name in single windows. */
  metric: string;
  /** From the baseline's value, towards trouble, on the signal's scale. */
  distance: number;
  /** Whether it stood at the look before. */
  standing: boolean;
  effect: Effect;
  shown: Shown;
}

/** With fewer weeks than this, which overlap by about half, the baseline does not show how weeks vary. */
const MIN_WEEKS = 6;
/** A limit is this many of the weeks' deviations, or this far past the furthest. */
const REACH = { deviations: 3, furthest: 1.5 };
/** Without such weeks, a week may stray by this many deviations of single windows. */
const WINDOW_DEVIATIONS = 1.5;
/** Decay that stands ends only within this share of its limit, so that it is one incident. */
const HYSTERESIS = 0.7;

function distanceOf({ side, scale, reference = 0 }: Signal, value: number): number {
  return (side === "low" ? -1 : 1) * (value - scale.to(reference));
}

/** The baseline's weeks, or else production's first. Single windows stand in until there is one. */
export function pastOfWeeks(calibration: Calibration, detector: string): Past {
  return {
    values: () => [],
    mean(subject, metric) {
      const points = calibration.histories.weeks.points(seriesKey(detector, subject, metric));
      const trained = points.filter(({ baseline }) => baseline);
      const known = trained.length > 0 ? trained : points.slice(0, 1);
      if (known.length === 0) return calibration.pastOf(detector).mean(subject, metric);
      return sum(known.map(({ value }) => value)) / known.length;
    },
  };
}

/** A thin stream's single windows say little, so the widened ones speak for them. */
function inWindows(
  calibration: Calibration,
  { detector, subject }: Measured,
  { metric }: Signal,
  since: number,
) {
  const own = metric.replace(/^widened_/, "");
  const [plain, widened] = [own, `widened_${own}`].map((name) => {
    const series = calibration.series(detector.name, subject, name);
    return { metric: name, series, points: [...series.latest(since)] };
  }) as [Windows, Windows];
  return widened.points.length > plain.points.length / 2 ? widened : plain;
}

interface Windows {
  metric: string;
  series: Series;
  points: Point[];
}

function limitOf(signal: Signal, weeks: Series, trained: readonly Point[], windows: Windows): number {
  const distances = trained.map(({ value }) => distanceOf(signal, value));
  const deviation = Math.sqrt(sum(distances.map((distance) => distance ** 2)) / distances.length);
  const learned =
    distances.length >= MIN_WEEKS
      ? Math.max(REACH.deviations * deviation, REACH.furthest * Math.max(...distances))
      : Math.max(
          signal.leeway ?? 0,
          WINDOW_DEVIATIONS * (windows.series.fit(signal)?.spread.sureExcess ?? 0),
        );
  const usual = Math.max(learned, REACH.deviations * signal.error);
  const dismissed = [...weeks.latest()].flatMap((point) => {
    const { verdict } = weeks.dismissalOf(point) ?? {};
    return verdict ? [distanceOf(signal, point.value) + ROOM[verdict] * Math.max(usual, signal.matters)] : [];
  });
  return Math.max(usual, ...dismissed);
}

function decayOf(measured: Measured, signal: Signal, look: Look): Decay | undefined {
  const { calibration, span, settings } = look;
  const value = scaledValue(signal);
  if (value === undefined || signal.reference === undefined || signal.kind === "break" || signal.written)
    return undefined;
  const [{ name: detector }, { subject }] = [measured.detector, measured];
  const weeks = calibration.series(detector, subject, signal.metric, "weeks");
  if (weeks.dismissalOf(span)) return undefined;
  const trained = calibration.histories.weeks
    .points(seriesKey(detector, subject, signal.metric))
    .filter(({ baseline }) => baseline);
  const windows = inWindows(calibration, measured, signal, span.start);
  const limit = limitOf(signal, weeks, trained, windows) / settings.sensitivity;
  const [previous] = weeks.latest();
  const standing = previous?.state === "flagged";
  const distance = distanceOf(signal, value);
  if (distance <= (standing ? HYSTERESIS : 1) * limit) return undefined;
  // Two terrible days can carry a week's mean, but not its median.
  const typical = windows.points.map((point) => distanceOf(signal, point.value));
  if (typical.length > 0 && median(typical) < signal.matters / 2) return undefined;
  const effect = signal.effect?.(undefined);
  if (!effect) return undefined;
  const centre = signal.scale.to(signal.reference);
  const length = formatDuration(span.end - span.start);
  return {
    detector,
    subject,
    metric: windows.metric,
    distance,
    standing,
    // The finding's metrics stay the window's own.
    effect: { status: effect.status, reason: `${effect.reason}, over ${length}`, segment: effect.segment },
    shown: {
      signal: { ...signal, metric: `lasting_${signal.metric}` },
      low: signal.scale.from(centre - limit),
      high: signal.scale.from(centre + limit),
      when: ` over ${length}`,
    },
  };
}

interface Look {
  calibration: Calibration;
  span: Span;
  settings: ModelConfig;
}

/** Judges what was measured over a whole week. */
export function findDecay(
  measured: readonly Measured[],
  look: Look,
): { found: Decay[]; readings: Reading[] } {
  const judged = measured.flatMap((each) =>
    each.signals.map((signal) => ({ each, signal, decay: decayOf(each, signal, look) })),
  );
  return {
    found: judged.flatMap(({ decay }) => decay ?? []),
    readings: judged.flatMap(({ each, signal, decay }) =>
      readingOf(each, signal, decay ? "flagged" : "usual"),
    ),
  };
}

/** Whether a window is back at the baseline, and further from the week than chance would take it. */
function hasRecovered({ distance }: Decay, { signal, series, value }: Standing): boolean {
  if (value === undefined) return false;
  const now = distanceOf(signal, value);
  const deviation = Math.hypot(signal.error, series.fit(signal)?.spread.excess ?? 0);
  return now < signal.matters && now + REACH.deviations * deviation < distance;
}

/** A subject's decay, as it stands in one window. None begins while `held` says that a break may be behind it. */
export function decayFlags(
  decays: readonly Decay[],
  { detector, subject }: Measured,
  own: readonly Standing[],
  { held, warmingUp }: { held(): boolean; warmingUp: boolean },
): Flag[] {
  return decays
    .filter((decay) => decay.detector === detector.name && decay.subject === subject && own.length > 0)
    .filter((decay) => !own.some((each) => each.signal.metric === decay.metric && hasRecovered(decay, each)))
    .filter((decay) => decay.standing || !held())
    .map(({ effect, shown }) => ({
      effect,
      shown,
      shape: "decay",
      warmingUp,
      status: warmingUp ? "warning" : effect.status,
    }));
}
