import type { Severity, Shape } from "../common/finding.js";
import { DAY, HOUR, WEEK } from "../common/time.js";
import type { Effect, Signal } from "../detectors/signal.js";
import { LASTING_WINDOWS } from "./calibration.js";
import type { Stability, State } from "./history.js";

/** What is known of one signal that is unusual, sure and large. */
export interface SignalFacts {
  signal: Pick<Signal, "kind" | "recurs" | "clumped" | "reach">;
  effect: Effect;
  /** Its distance from the centre, in margins; infinite where nothing is usual yet. */
  excess: number;
  /** Whether its ordinary windows stray by enough to matter. */
  wanders: boolean;
  /** How long it has been flagged, this window included: in windows, and in time. */
  run: { windows: number; time: number };
  /** Whether it was a break in the window before. */
  wasBroken: boolean;
  /** Whether it has been flagged in most windows of the last week. */
  lingers: boolean;
  warmingUp: boolean;
  stability: Stability;
  /** Whether other features moved at the same time, intact. */
  populationMoved: boolean;
  /** False where the effect needs the column to have moved, and it has not. */
  moved: boolean;
  /** Whether a break may be behind it, which is no decay however long it lasts. */
  besideBreak: boolean;
}

export interface SignalJudgement {
  /** Absent where the signal is not flagged after all. */
  flag?: { status: Severity; shape: Shape; warmingUp: boolean; repeated?: boolean };
  state: State;
}

/** In margins. Where a model wanders, its tails are longer than any history shows, and its bad days lie here. */
const BAD_DAY = { from: 1.5, to: 3, steadyNumber: 2 };
/** In margins. A break nearer than this to the usual range may be chance, or the weather. */
const PLAIN_BREAK = 2;

/** Real feeds have small gaps that close by themselves. A fault in fewer rows than this may be one. */
const MINOR_SHARE = 0.25;
/** Fog, a storm or one large customer can look like a break for hours. It pages once it has outlasted them. */
const BURST = { plain: 6 * HOUR, marginal: DAY };

/** A young history has yet to see most of what is usual, so it learns from what it flags. */
function whileWarming({ signal, wanders, excess }: SignalFacts): State {
  if (signal.recurs) return "provisional";
  return wanders || excess === Number.POSITIVE_INFINITY ? "learned" : "provisional";
}

/** How long a break must have lasted before it pages; undefined if it pages at once. */
function pagesAfter(
  { signal, effect, stability }: SignalFacts,
  marginal: boolean,
  minor: boolean,
): number | undefined {
  const mayBeBurst = effect.faults !== undefined && (effect.plausible || !effect.unmistakable);
  const bursty = signal.clumped || (stability === "wanders" && mayBeBurst);
  // What the world could do is only ever told while it is barely unusual, or touches few rows.
  const slight = signal.clumped ? marginal : minor && !effect.unmistakable;
  if (slight && effect.plausible) return Number.POSITIVE_INFINITY;
  if (bursty) return marginal ? BURST.marginal : BURST.plain;
  return marginal ? 0 : undefined;
}

/** A plain break pages at once. A marginal one is told in its second window, and pages in its third at the soonest. */
function verdictOnBreak(known: SignalFacts): SignalJudgement {
  const { effect, excess, run, wasBroken } = known;
  // Drift reports what the population does.
  if (effect.plausible && !effect.unmistakable && !wasBroken && known.populationMoved)
    return { state: "usual" };
  if (effect.unlessSteady && known.stability !== "wanders") return { state: "usual" };
  const ranged = excess < Number.POSITIVE_INFINITY;
  const harmless = ranged && !known.moved && !wasBroken;
  const warmingUp = known.warmingUp && !effect.unmistakable;
  const minor = ranged && (effect.share ?? 1) < MINOR_SHARE && known.stability === "wanders";
  // A count has a cycle that a young history has yet to see.
  if (warmingUp && known.signal.recurs && excess <= PLAIN_BREAK) return { state: "usual" };
  const marginal = minor || (excess <= PLAIN_BREAK && !effect.unmistakable);
  // Widened windows share their rows, so a slight fault has repeated only once those have been replaced.
  const slight = minor && excess <= PLAIN_BREAK && !wasBroken;
  const repeated = run.windows >= 2 && !(slight && run.time <= (known.signal.reach ?? 0));
  // One window of a clumped column is one reading, and a sliding window holds parts of two.
  const waits = marginal || (ranged && known.signal.clumped && !effect.unmistakable);
  if (waits && !repeated) return { state: warmingUp ? whileWarming(known) : "provisional" };

  const hasLasted = (time: number): boolean => run.windows >= LASTING_WINDOWS && run.time >= time;
  const wait = pagesAfter(known, marginal, minor);
  const pages = !warmingUp && !harmless && (wait === undefined || hasLasted(wait));
  const flag = { status: pages ? effect.status : "warning", shape: "break", warmingUp, repeated } as const;
  if (hasLasted(harmless ? DAY : (effect.settleAfter ?? Number.POSITIVE_INFINITY)))
    return { flag, state: "learned" };
  if (warmingUp) return { flag, state: whileWarming(known) };
  return { flag, state: harmless ? "flagged" : "broken" };
}

function verdictOnChange(known: SignalFacts): SignalJudgement {
  const { signal, effect, excess, run, stability, warmingUp } = known;
  const wanders = stability === "wanders" || (known.wanders && signal.kind === "loss");
  const lasts = known.lingers || (stability === "steady" && !wanders && run.windows >= LASTING_WINDOWS);
  // Few stretches of over a week fit in a history, so a thin stream that has seasons is left to the look for decay.
  if (wanders && ((signal.reach ?? 0) > WEEK || (excess <= BAD_DAY.from && !lasts)))
    return { state: "usual" };
  const shape =
    lasts && !known.besideBreak
      ? "decay"
      : wanders && excess <= (known.wanders ? BAD_DAY.to : BAD_DAY.steadyNumber)
        ? "bad_day"
        : "change";
  // Inputs that differ do no harm by themselves, so in a model that has bad days they page only once they last.
  const pages = shape === "decay" || (shape === "change" && (signal.kind === "loss" || !wanders));
  return {
    flag: { status: pages && !warmingUp ? effect.status : "warning", shape, warmingUp },
    state: excess <= 1 ? "usual" : warmingUp ? whileWarming(known) : "flagged",
  };
}

/** Tells a break, decay and a bad day apart, and says whether the window is learned from. */
export function verdictOn(known: SignalFacts): SignalJudgement {
  if (known.effect.turnover)
    return { flag: { status: "warning", shape: "bad_day", warmingUp: false }, state: "learned" };
  return known.signal.kind === "break" ? verdictOnBreak(known) : verdictOnChange(known);
}
