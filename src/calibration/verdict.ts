import type { Severity, Shape } from "../detectors/finding.js";
import type { Effect, Signal } from "../detectors/signal.js";
import { LASTING_WINDOWS } from "./calibration.js";
import type { State } from "./history.js";

/** What is known of one signal that is unusual, sure and large. */
export interface Circumstances {
  signal: Pick<Signal, "kind" | "clumped">;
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
  /** Whether nothing about the model ever wanders, so that no change can be a bad day. */
  steadyModel: boolean;
  /** Whether other features moved at the same time, intact. */
  populationMoved: boolean;
  /** Whether a break may be behind it, which is no decay however long it lasts. */
  besideBreak: boolean;
}

export interface Verdict {
  /** Absent where the signal is not flagged after all. */
  flag?: { status: Severity; shape: Shape; warmingUp: boolean };
  state: State;
}

/** In margins. A number that wanders has bad days up to here. A step that far is rarely the weather. */
const BAD_DAY = { step: 1.5, change: 3 };
/** In margins. A break nearer than this to a wandering number's range must last before it pages. */
const PLAIN_BREAK = 2;

function shapeOf(known: Circumstances): Shape | undefined {
  const { signal, effect, excess, wanders, run, steadyModel } = known;
  if (effect.turnover) return "bad_day";
  if (signal.kind === "break") {
    if (!effect.plausible || effect.unmistakable || known.wasBroken) return "break";
    // Drift reports what the population does.
    if (known.populationMoved) return undefined;
    return wanders && excess <= BAD_DAY.step ? "bad_day" : "break";
  }
  const lasts = known.lingers || (steadyModel && run.windows >= LASTING_WINDOWS);
  if (lasts && !known.besideBreak) return "decay";
  return wanders && excess <= BAD_DAY.change ? "bad_day" : "change";
}

function mayPage(shape: Shape, { signal, excess, wanders, run, steadyModel }: Circumstances): boolean {
  if (shape === "bad_day") return false;
  if (shape === "change") return signal.kind === "loss" || steadyModel;
  const doubtful = signal.clumped || (wanders && excess <= PLAIN_BREAK);
  return shape === "decay" || !doubtful || run.windows >= LASTING_WINDOWS;
}

function stateOf(shape: Shape, warmingUp: boolean, known: Circumstances): State {
  const { signal, effect, excess, wanders, run } = known;
  if (excess <= 1) return "usual";
  // A signal that is compared with the latest windows must follow what was only a bad day.
  if (shape === "bad_day" && signal.kind === "break") return "learned";
  if (run.time >= (effect.settleAfter ?? Number.POSITIVE_INFINITY)) return "learned";
  if (!warmingUp) return shape === "break" ? "broken" : "flagged";
  // A young history has yet to see most of what is usual.
  return wanders || excess === Number.POSITIVE_INFINITY ? "learned" : "provisional";
}

/** Tells a break, decay and a bad day apart, and says whether the window is learned from. */
export function verdictOn(known: Circumstances): Verdict {
  const shape = shapeOf(known);
  if (!shape) return { state: "usual" };
  const warmingUp = known.warmingUp && !known.effect.unmistakable;
  const status = !warmingUp && mayPage(shape, known) ? known.effect.status : "warning";
  return { flag: { status, shape, warmingUp }, state: stateOf(shape, warmingUp, known) };
}
