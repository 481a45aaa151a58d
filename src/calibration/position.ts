import { DAY, SECOND, type Span } from "../common/time.js";
import type { ModelConfig } from "../config/model.js";
import type { Effect } from "../detectors/signal.js";
import { isWidened, plainMetric, type Signal, type Usual } from "../detectors/signal.js";
import { type Calibration, WARM_UP_WINDOWS } from "./calibration.js";
import type { Decay, SignalRange } from "./flags.js";
import type { Stability } from "./history.js";
import { type Measured, scaledValue } from "./measure.js";
import type { Range, Series } from "./series.js";

/** Where one signal stands in its history, before anything is made of it. */
export interface SignalPosition {
  measured: Measured;
  signal: Signal;
  /** What is usual is learned from this. */
  series: Series;
  /** The version's own latest points. For the busiest version they are the same. */
  latest: Series;
  /** On the signal's scale; undefined where there is nothing to learn. */
  value: number | undefined;
  range: Range | undefined;
  /** Its distance from the centre on the side where trouble lies, in margins; infinite without a range. */
  excess: number;
}

/** How much history a model's limits rest on. This is also its public JSON. */
export interface CalibrationState {
  /** While true, only an unmistakable break pages or acts. */
  warming_up: boolean;
  /** The windows learned from, in the baseline and in production. */
  windows: number;
  /** How much more traffic it takes to end the warm-up; 0 once it is over. */
  seconds_left: number;
}

/** The limits on a loss are tight, so it speaks for the whole model only when it strays this many times as far. */
const LOSS_STRAYS = 3;
/** The history holds 32-bit floats. */
const ROUNDING = 1e-6;

function excessOf(value: number, { side }: Signal, { centres: [least, most], low, high }: Range): number {
  const beyond = (distance: number, margin: number): number =>
    distance / (margin + ROUNDING * (1 + Math.abs(value)));
  return Math.max(
    side === "low" ? 0 : beyond(value - most, high - most),
    side === "high" ? 0 : beyond(least - value, least - low),
  );
}

/**
 * The histories that a signal may be judged by. A widened window has only the plain ones' where the stream is
 * seldom thin. One that found far fewer rows than its like did, as at the start of a log, lies between the two.
 */
function historiesFor({ detector, subject }: Measured, signal: Signal, calibration: Calibration): Series[] {
  const own = calibration.series(detector.name, subject, signal.metric);
  if (!isWidened(signal.metric)) return [own];
  const { count = 0, error = 0 } = own.fit(signal) ?? {};
  if (count >= WARM_UP_WINDOWS && signal.error <= Math.SQRT2 * error) return [own];
  const plain = calibration.series(detector.name, subject, plainMetric(signal.metric));
  if ((plain.fit({ recent: signal.recent })?.count ?? 0) <= 2 * WARM_UP_WINDOWS) return [own];
  return count >= WARM_UP_WINDOWS ? [plain, own] : [plain];
}

export function positionsOf(
  measured: Measured,
  { calibration, beside, window, settings: { sensitivity } }: WindowContext,
): SignalPosition[] {
  return measured.signals.map((signal) => {
    const value = scaledValue(signal);
    const latest = (beside ?? calibration).series(measured.detector.name, measured.subject, signal.metric);
    const positions = historiesFor(measured, signal, calibration).map((series) => {
      const range =
        value === undefined || !signal.effect ? undefined : series.rangeOf(signal, window, sensitivity);
      const excess = value !== undefined && range ? excessOf(value, signal, range) : Number.POSITIVE_INFINITY;
      return { measured, signal, series, latest, value, range, excess };
    });
    return positions.reduce((least, next) => (next.excess < least.excess ? next : least));
  });
}

export function usualOf({ signal: { scale }, range }: SignalPosition): Usual | undefined {
  if (!range) return undefined;
  const { centre, centres, low, high, seasonal } = range;
  return {
    centre: scale.from(centre),
    centres: [scale.from(centres[0]), scale.from(centres[1])],
    low: scale.from(low),
    high: scale.from(high),
    ...(seasonal !== undefined && { seasonal: scale.from(seasonal) }),
  };
}

export function signalRangeOf(position: SignalPosition, { clock }: Calibration): SignalRange | undefined {
  const usual = usualOf(position);
  if (!usual || position.signal.written) return undefined;
  const cycle = clock.length < DAY ? " at this hour" : " on this day";
  return {
    signal: position.signal,
    low: usual.low,
    high: usual.high,
    when: usual.seasonal === undefined ? "" : cycle,
  };
}

export function stabilityOf(positions: readonly SignalPosition[]): Stability {
  const ranged = positions
    .filter(
      (each): each is SignalPosition & { range: Range } =>
        each.signal.reference !== undefined && each.range !== undefined,
    )
    .map(({ signal, series, range }) => ({
      signal,
      range,
      offset: range.centre - signal.scale.to(signal.reference as number),
      count: series.fit(signal)?.count ?? 0,
    }));
  // Without a known sampling error, noise cannot be told from wandering.
  const strays = ({ signal, range }: (typeof ranged)[number]): boolean =>
    signal.error > 0 && range.straying >= (signal.kind === "loss" ? LOSS_STRAYS : 1);
  if (ranged.some(strays)) return "wanders";
  const inputs = ranged.filter(({ signal, count }) => signal.kind === "drift" && count >= WARM_UP_WINDOWS);
  return inputs.length > 0 && inputs.every(({ signal, offset }) => Math.abs(offset) < signal.matters)
    ? "steady"
    : "unknown";
}

export function calibrationState(
  calibration: Calibration,
  window: Span,
  { warm_up }: ModelConfig,
  steady: boolean,
): CalibrationState {
  const { windows, time } = calibration.experience(window.start);
  const lacking = Math.max(
    calibration.clock.timed ? warm_up - time : 0,
    warm_up > 0 ? (WARM_UP_WINDOWS - windows) * (window.end - window.start) : 0,
  );
  const left = steady ? 0 : Math.max(0, lacking);
  return { warming_up: left > 0, windows, seconds_left: Math.ceil(left / SECOND) };
}

/** A signal that began late, as with the first labels, has a warm-up of its own. */
export function isWarm(
  { signal, series, measured }: SignalPosition,
  { clock }: Calibration,
  window: Span,
  { warm_up }: ModelConfig,
  steady: boolean,
): boolean {
  const fit = series.fit(signal);
  if (warm_up === 0) return true;
  if (!fit || fit.count < (steady && signal.recent ? 0 : WARM_UP_WINDOWS)) return false;
  const time = fit.baselineTime + Math.max(0, window.start - fit.productionStart);
  return time >= warm_up || !clock.timed || (steady && measured.detector.scope === "version");
}

/** One window, and what it is judged by. */
export interface WindowContext {
  calibration: Calibration;
  /** For a version that is not the busiest; see `Calibration.besideOf`. */
  beside?: Calibration | undefined;
  window: Span;
  settings: ModelConfig;
  rows: number;
  /** False in `check`, whose one window has no shape and no warm-up. */
  inSeries: boolean;
  /** The names of the model's inputs. */
  features: ReadonlySet<string>;
  /** What the latest look at the whole week found. */
  decays: readonly Decay[];
}

/** A position, with what it means if it is unusual. */
export interface AssessedSignal extends SignalPosition {
  effect: Effect | undefined;
  lingers: boolean;
  /** Whether the effect is an earlier window's, of a break that has not been seen to end. */
  carried: boolean;
}
