import { joined } from "../common/collections.js";
import type { Finding } from "../common/finding.js";
import { lazy } from "../common/lazy.js";
import { SECOND } from "../common/time.js";
import { unjudged } from "../detectors/catch-errors.js";
import type { Effect } from "../detectors/signal.js";
import { LASTING_WINDOWS } from "./calibration.js";
import { decayFlags } from "./decay.js";
import { type Flag, withFlags } from "./flags.js";
import { type Point, type Reading, type Stability, type State, subjectOf } from "./history.js";
import type { Measured } from "./measure.js";
import { besideBreak, hasMoved, populationMoved } from "./neighbours.js";
import type { AssessedSignal, WindowContext } from "./position.js";
import {
  type CalibrationState,
  calibrationState,
  isWarm,
  positionsOf,
  type SignalPosition,
  signalRangeOf,
  stabilityOf,
  usualOf,
} from "./position.js";
import { isStillBroken } from "./recovery.js";
import { verdictOn } from "./verdict.js";

export interface Judgement {
  findings: Finding[];
  readings: Reading[];
  state: CalibrationState;
  stability: Stability;
}

interface Context extends WindowContext {
  all: readonly AssessedSignal[];
  stability: Stability;
  state: CalibrationState;
}

/** Whether a signal that can decay has been flagged in most windows of the last week. */
function lingers({ signal, series }: SignalPosition, { calibration, window }: WindowContext): boolean {
  if (signal.reference === undefined || signal.kind === "break") return false;
  const since = window.end - calibration.lasting;
  if ((calibration.histories.windows.production[0]?.start ?? window.end) > since + calibration.lasting / 2)
    return false;
  return series.shareIn(["flagged", "provisional"], since) > 1 / 2;
}

/** What a break that has not ended said last. After a restart only the history is left to say it. */
function stillBrokenEffect({ signal, latest, measured }: SignalPosition): Effect {
  const { lastEffect = { status: "warning", reason: "", ...(!signal.recurs && { faults: ["step"] }) } } =
    latest;
  const before = lastEffect.reason && `; earlier, ${lastEffect.reason}`;
  return {
    ...lastEffect,
    reason: `${measured.subject} has not been seen to recover${before}`,
    also: undefined,
    metrics: {},
  };
}

/** A step is measured from the level before it. One that has only crept on since is no plainer than it was. */
function asBegun(effect: Effect, { signal, latest, value }: SignalPosition): Effect {
  if (!signal.recent || !latest.lastEffect?.plausible || value === undefined) return effect;
  const run = latest.flaggedRun();
  const crept = run.length >= 2 && Math.abs(value - (run[0] as Point).value) < signal.matters;
  return crept && signal.clumped ? { ...effect, plausible: true, unmistakable: false } : effect;
}

function assess(
  position: SignalPosition,
  own: readonly SignalPosition[],
  given: WindowContext,
): AssessedSignal {
  const { measured, signal, series, latest, value, range, excess } = position;
  const lingering = signal.effect !== undefined && lingers(position, given);
  const stillBroken = signal.kind === "break" && isStillBroken(position, own, given.window);
  const shown =
    excess > 1 || lingering || stillBroken || signal.written ? signal.effect?.(usualOf(position)) : undefined;
  return {
    measured,
    signal,
    series,
    latest,
    value,
    range,
    excess,
    effect: (shown && asBegun(shown, position)) ?? (stillBroken ? stillBrokenEffect(position) : undefined),
    lingers: lingering,
    carried: !shown && stillBroken,
  };
}

/**
 * An unusual value that is not yet large or sure may be the start of a fault, as in a window that holds only part
 * of one. It is held back for a few windows, or the fault would widen the range before it could show.
 */
function stateWithoutEffect({ latest, range, excess }: AssessedSignal): State {
  return range && excess > 1 && latest.flaggedRun().length < LASTING_WINDOWS ? "provisional" : "usual";
}

function judgeSignal(assessed: AssessedSignal, context: Context): { flag?: Flag; state: State } {
  const { signal, series, effect, excess, range, value } = assessed;
  const { calibration, window, settings, stability } = context;
  if (!effect) return { state: stateWithoutEffect(assessed) };
  if (signal.written) return { flag: { effect, status: effect.status }, state: "flagged" };
  const shown = signalRangeOf(assessed, calibration);
  if (!context.inSeries) return { flag: { effect, status: effect.status, shown }, state: "flagged" };
  if (series.dismissalOf(window)) return { state: "flagged" };

  const earlier = assessed.latest.flaggedRun();
  const time = window.end - Math.min(window.start, earlier.at(-1)?.start ?? window.start);
  const wasBroken = earlier[0]?.state === "broken";
  const warm =
    value === undefined
      ? !context.state.warming_up
      : isWarm(assessed, calibration, window, settings, stability === "steady" || calibration.wasSteady);
  const { flag, state } = verdictOn({
    signal,
    effect,
    excess,
    wanders: (range?.straying ?? 0) >= 1,
    run: { windows: time / (window.end - window.start), time },
    wasBroken,
    lingers: assessed.lingers,
    warmingUp: !warm && !wasBroken,
    stability,
    populationMoved:
      effect.plausible === true &&
      populationMoved(assessed, context.all, context.features, stability === "wanders"),
    moved: effect.needsMove !== true || hasMoved(assessed, context.all),
    besideBreak: besideBreak(assessed.measured, context.all, context.features, window.start - time),
  });
  if (flag && !assessed.carried) assessed.latest.lastEffect = { ...effect, status: flag.status };
  // A count that settles says how near it is to doing so.
  const lasted = signal.recurs ? { metrics: { unusual_seconds: time / SECOND } } : {};
  return { state, ...(flag && { flag: { ...flag, effect: { ...effect, ...lasted }, shown } }) };
}

function judgeSubject(
  measured: Measured,
  own: readonly AssessedSignal[],
  context: Context,
): Pick<Judgement, "findings" | "readings"> {
  const { calibration, window, features, all, state } = context;
  const verdicts = own.map((each) => judgeSignal(each, context));
  const [raised, readings]: [Flag[], Reading[]] = [[], []];
  for (const [index, { flag, state }] of verdicts.entries()) {
    const { latest, value, signal } = own[index] as AssessedSignal;
    if (flag) raised.push(flag);
    if (value !== undefined) readings.push({ key: latest.key, value, error: signal.error, state });
  }
  const held = lazy(() => besideBreak(measured, all, features, window.end - calibration.lasting));
  const flags = [
    ...raised,
    ...decayFlags(context.decays, measured, own, { held, warmingUp: state.warming_up }),
  ];
  const report = measured.report((metric) => {
    const position = own.find(({ signal }) => signal.metric === metric);
    return position && usualOf(position);
  });
  const lead = own.find(({ signal, value }) => signal.effect && value !== undefined);
  const { detector, subject } = measured;
  return {
    findings: [
      {
        detector: detector.name,
        subject,
        ...detector.blank,
        ...withFlags(report, flags, lead && signalRangeOf(lead, calibration)),
      },
    ],
    readings,
  };
}

/** Nothing else about a broken column is learned either. */
function withoutBroken(readings: Reading[]): Reading[] {
  const broken = new Set(readings.filter(({ state }) => state === "broken").map(({ key }) => subjectOf(key)));
  if (broken.size === 0) return readings;
  return readings.filter(
    ({ key, state }) => !broken.has(subjectOf(key)) || (state !== "usual" && state !== "learned"),
  );
}

/** A subject is flagged when one of its numbers is beyond what is usual, beyond sampling error, and large enough to matter. */
export function judge(measured: readonly Measured[], given: WindowContext): Judgement {
  const { calibration, window, settings, rows } = given;
  const failed = (
    { detector, subject }: Measured,
    error: unknown,
  ): Pick<Judgement, "findings" | "readings"> => ({
    findings: [{ detector: detector.name, ...detector.blank, ...unjudged(subject, rows, error) }],
    readings: [],
  });
  const subjects = measured.map((each) => {
    try {
      const positions = positionsOf(each, given);
      return { each, own: positions.map((one) => assess(one, positions, given)) };
    } catch (error) {
      return { each, own: [], failure: failed(each, error) };
    }
  });
  const all = joined(subjects.map(({ own }) => own));
  const stability = all.some(({ signal }) => signal.kind === "drift")
    ? stabilityOf(all)
    : calibration.stability;
  const context = {
    ...given,
    all,
    stability,
    state: calibrationState(calibration, window, settings, stability === "steady" || calibration.wasSteady),
  };
  const results = subjects.map(({ each, own, failure }) => {
    try {
      return failure ?? judgeSubject(each, own, context);
    } catch (error) {
      return failed(each, error);
    }
  });
  return {
    findings: results.flatMap(({ findings }) => findings),
    readings: withoutBroken(joined(results.map(({ readings }) => readings))),
    state: context.state,
    stability,
  };
}
