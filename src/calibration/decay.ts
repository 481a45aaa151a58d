import { median, rootMeanSquare } from "simple-statistics";
import { DAY, formatDuration, type Span } from "../common/time.js";
import type { ModelConfig } from "../config/model.js";
import { plainMetric, type Signal, WIDENED } from "../detectors/signal.js";
import type { Calibration } from "./calibration.js";
import { DISMISSAL_MARGIN } from "./feedback.js";
import type { Decay, Flag } from "./flags.js";
import { type Point, type Reading, type State, seriesKey } from "./history.js";
import { type Measured, readingOf, scaledValue } from "./measure.js";
import type { SignalPosition } from "./position.js";
import type { Series } from "./series.js";

// Single windows are judged against production, which follows a slow change and so would learn it away.
// A whole week is judged only against training: against how far the baseline's own weeks lie from it.

/** With fewer weeks than this, which overlap by about half, the baseline does not show how weeks vary. */
const MIN_WEEKS = 6;
/** A limit is this many of the weeks' deviations, or this far past the furthest, or this many of their usual steps. */
const REACH = { deviations: 3, furthest: 1.5, steps: 4 };
/** Without such weeks, a week may stray by this many deviations of single windows. */
const UNKNOWN_WEEKS = 2;
/** In a model that wanders, any number may have seasons that no history has shown, of this many times what matters. */
const SEASONS = 1.5;
/** Decay that stands ends only within this share of its limit, so that it is one incident. */
const HYSTERESIS = 0.7;

function distanceOf({ side, scale, reference = 0 }: Signal, value: number): number {
  return (side === "low" ? -1 : 1) * (value - scale.to(reference));
}

/** The same signal in single windows, and in widened ones. */
function inWindows(
  calibration: Calibration,
  { detector, subject }: Measured,
  metric: string,
  since: number,
): [Windows, Windows] {
  const of = (name: string): Windows => {
    const series = calibration.series(detector.name, subject, name);
    return { metric: name, series, points: [...series.latest(since)] };
  };
  return [of(metric), of(WIDENED + metric)];
}

interface Windows {
  metric: string;
  series: Series;
  points: Point[];
}

/** How far production's weeks lie from the week before. A slow or lasting change hardly adds to that. */
function weeklyStep(weeks: readonly Point[], { lasting, clock }: Calibration): number | undefined {
  const apart = Math.round(lasting / (clock.timed ? Math.max(DAY, clock.length) : clock.length));
  const values = weeks.flatMap(({ baseline, value }) => (baseline ? [] : [value]));
  const steps = values.slice(apart).map((value, index) => Math.abs(value - (values[index] ?? value)));
  return steps.length >= apart ? median(steps) : undefined;
}

function wanders(signal: Signal, { series }: Windows): boolean {
  return REACH.deviations * (series.spread?.sureExcess ?? 0) >= signal.matters;
}

/** Whether single windows are large enough to show that a number does not wander, and do show it. */
function isKnownSteady(signal: Signal, windows: Windows): boolean {
  const { points } = windows;
  const precise = points.length > 0 && median(points.map(({ error }) => error)) < signal.matters / 2;
  return precise && !signal.leeway && !wanders(signal, windows);
}

/** How far an honest week may lie from the baseline, by the baseline's own; undefined if it has too few. */
function trainedDistance(signal: Signal, weeks: readonly Point[]): number | undefined {
  const distances = weeks.flatMap(({ baseline, value }) => (baseline ? [distanceOf(signal, value)] : []));
  if (distances.length < MIN_WEEKS) return undefined;
  const deviation = rootMeanSquare(distances);
  return Math.max(REACH.deviations * deviation, REACH.furthest * Math.max(...distances));
}

/** The same by production's windows and weeks; infinite until there are three weeks of them. */
function untrainedDistance(
  signal: Signal,
  weeks: readonly Point[],
  windows: readonly Windows[],
  calibration: Calibration,
): number {
  const excesses = windows.map(({ series }) => series.spread?.sureExcess ?? 0);
  return Math.max(
    UNKNOWN_WEEKS * Math.max((signal.leeway ?? 0) / REACH.deviations, ...excesses, signal.matters),
    REACH.steps * (weeklyStep(weeks, calibration) ?? Number.POSITIVE_INFINITY),
  );
}

function limitOf(signal: Signal, weeks: Series, usual: number): number {
  const dismissed = [...weeks.latest()].flatMap((point) => {
    const { verdict } = weeks.dismissalOf(point) ?? {};
    return verdict
      ? [distanceOf(signal, point.value) + DISMISSAL_MARGIN[verdict] * Math.max(usual, signal.matters)]
      : [];
  });
  return Math.max(usual, REACH.deviations * signal.error, ...dismissed);
}

/** A week that is past its limit is `provisional` until it is known to be decay. */
function judgeWeek(measured: Measured, signal: Signal, look: Look): { state: State; decay?: Decay } {
  const { calibration, span, settings } = look;
  const value = scaledValue(signal);
  const [{ name: detector }, { subject }] = [measured.detector, measured];
  const weeks = calibration.series(detector, subject, signal.metric, "weeks");
  if (value === undefined || signal.reference === undefined || signal.written || weeks.dismissalOf(span))
    return { state: "usual" };
  // A baseline holds few widened weeks, and they stray no further than plain ones.
  const metric = plainMetric(signal.metric);
  const known = calibration.histories.weeks.points(seriesKey(detector, subject, metric));
  const [plain, widened] = inWindows(calibration, measured, metric, span.start);
  // A thin stream's widened windows overlap so much that they seem steady whatever the seasons do.
  const thin = metric !== signal.metric || signal.error > signal.matters / 6;
  const steady = [plain, widened].some((each) => isKnownSteady(signal, each));
  const strays =
    calibration.stability === "wanders" ? thin || !steady : signal.kind === "loss" && wanders(signal, plain);
  const usual =
    trainedDistance(signal, known) ??
    (strays ? untrainedDistance(signal, known, [plain, widened], calibration) : 0);
  const seasons = calibration.stability === "wanders" ? SEASONS * signal.matters : 0;
  const limit = limitOf(signal, weeks, Math.max(usual, seasons)) / settings.sensitivity;
  const run = weeks.flaggedRun();
  const standing = run[0]?.state === "flagged";
  const distance = distanceOf(signal, value);
  if (distance <= (standing ? HYSTERESIS : 1) * limit) return { state: "usual" };
  // A thin stream's single windows say little, so the widened ones speak for them.
  const windows = widened.points.length > plain.points.length / 2 ? widened : plain;
  // Two terrible days can carry a week's mean, but not its median.
  const typical = windows.points.map((point) => distanceOf(signal, point.value));
  const effect =
    typical.length > 0 && median(typical) < signal.matters / 2 ? undefined : signal.effect?.(undefined);
  if (!effect) return { state: "usual" };
  const twoWeeks = (run.at(-1)?.end ?? span.end) <= span.start;
  // Where weeks stray, one may be only a bad week, and a second must follow it.
  if (strays && !standing && !twoWeeks) return { state: "provisional" };

  const centre = signal.scale.to(signal.reference);
  const when = ` over ${formatDuration(span.end - span.start)}`;
  const [low, high] = [signal.scale.from(centre - limit), signal.scale.from(centre + limit)];
  const decay: Decay = {
    detector,
    subject,
    metric: windows.metric,
    distance,
    standing,
    // The finding's metrics stay the window's own.
    effect: {
      status: effect.status,
      reason: `${effect.reason},${when}`,
      segment: effect.segment,
      faults: effect.faults,
    },
    shown: { signal: { ...signal, metric: `lasting_${signal.metric}` }, low, high, when },
  };
  return { state: "flagged", decay };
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
    each.signals.map((signal) => ({ each, signal, ...judgeWeek(each, signal, look) })),
  );
  return {
    found: judged.flatMap(({ decay }) => decay ?? []),
    readings: judged.flatMap(({ each, signal, state }) => readingOf(each, signal, state)),
  };
}

/** Whether a window is back at the baseline, and further from the week than chance would take it. */
function hasRecovered({ distance, shown }: Decay, { signal, series, value }: SignalPosition): boolean {
  if (value === undefined) return false;
  // A night that is better than the baseline says no more than one that equals it.
  const now = Math.max(0, distanceOf(shown.signal, value));
  const deviation = Math.hypot(signal.error, series.spread?.excess ?? 0);
  return now < signal.matters && now + REACH.deviations * deviation < distance;
}

/** A subject's decay, as it stands in one window. None begins while `held` says that a break may be behind it. */
export function decayFlags(
  decays: readonly Decay[],
  { detector, subject }: Measured,
  own: readonly SignalPosition[],
  { held, warmingUp }: { held(): boolean; warmingUp: boolean },
): Flag[] {
  return decays
    .filter((decay) => decay.detector === detector.name && decay.subject === subject && own.length > 0)
    .filter(
      (decay) => !own.some((each) => decay.metric.endsWith(each.signal.metric) && hasRecovered(decay, each)),
    )
    .filter((decay) => decay.standing || decay.effect.faults || !held())
    .map(({ effect, shown }) => ({
      effect,
      shown,
      shape: "decay",
      warmingUp,
      // A fault that has become usual is told, but it is too old to page or fall back on.
      status: warmingUp || effect.faults ? "warning" : effect.status,
    }));
}
