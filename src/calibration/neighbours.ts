import { sourceColumnOf } from "../summary/content.js";
import type { Measured } from "./measure.js";
import type { AssessedSignal } from "./position.js";

// What a column's change means depends on what the other columns did at the same time.

/** A feed breaks in a column, or in two that are swapped. */
const FEW_COLUMNS = 2;
/** A run longer than this began before the window that is being judged. */
const JUST_BEGUN = 1;
/** Two moves are comparable when they are within this factor of each other, each in its own margins. */
const COMPARABLE = 2;
/** A stretch of time is spoiled once this share of its windows were broken. */
const SPOILED = 0.1;

/** For how many earlier windows a value like this one has gone unflagged, which dates its beginning. */
function windowsPassed({ latest, value, range }: AssessedSignal): number {
  if (value === undefined || !range) return 0;
  let count = 0;
  for (const point of latest.latest()) {
    const isAlike = Math.abs(point.value - value) < Math.abs(point.value - range.centre);
    if (!isAlike || (point.state !== "usual" && point.state !== "provisional")) break;
    count++;
  }
  return count;
}

function hasMovedWithin({ signal, latest, value, range, excess }: AssessedSignal, windows: number): boolean {
  if (value === undefined || !range || excess <= 1) return false;
  return Math.abs(value - range.centre) >= signal.matters / 2 && latest.flaggedRun().length <= windows;
}

/** Whether other features moved intact when this one did, or so many stepped that no one feed explains it. */
export function populationMoved(
  own: AssessedSignal,
  all: readonly AssessedSignal[],
  features: ReadonlySet<string>,
  wanders: boolean,
): boolean {
  const others = all.filter(
    ({ measured: { subject, detector } }) =>
      sourceColumnOf(subject) !== sourceColumnOf(own.measured.subject) &&
      features.has(subject) &&
      ["drift", "quality"].includes(detector.name),
  );
  const subjects = (test: (each: AssessedSignal) => boolean): Set<string> =>
    new Set(others.filter(test).map(({ measured }) => sourceColumnOf(measured.subject)));
  const broken = subjects(
    ({ signal, effect }) => signal.kind === "break" && effect !== undefined && !effect.turnover,
  );
  const windows = JUST_BEGUN + windowsPassed(own);
  // Where columns wander, some other one is often just past its range. That cannot explain a far larger move.
  const least = wanders && own.range ? own.excess / COMPARABLE : 0;
  const hasJustMoved = (each: AssessedSignal): boolean =>
    each.excess > least && hasMovedWithin(each, windows);
  const stepped = subjects((each) => each.effect?.plausible === true && hasJustMoved(each));
  const moved = subjects(
    (each) => (each.signal.kind === "drift" || each.signal.side === "both") && hasJustMoved(each),
  );
  return stepped.size >= FEW_COLUMNS || [...moved].some((subject) => !broken.has(subject));
}

/** Whether a break since a time may be behind a subject's change: its own, or for what follows the inputs, any. */
export function besideBreak(
  { subject, detector }: Measured,
  all: readonly AssessedSignal[],
  features: ReadonlySet<string>,
  since: number,
): boolean {
  const alone = detector.name === "drift" && features.has(subject);
  return all.some(({ measured, signal, series }) => {
    if (signal.kind !== "break" || measured.detector.concern === "serving") return false;
    if (alone && sourceColumnOf(measured.subject) !== sourceColumnOf(subject)) return false;
    return series.shareIn(["broken"], since) > SPOILED;
  });
}

/** Whether the column's distribution, level or spread is unusual too. */
export function hasMoved({ measured }: AssessedSignal, all: readonly AssessedSignal[]): boolean {
  return all.some(
    (each) =>
      each.measured.subject === measured.subject &&
      (each.signal.kind === "drift" || each.signal.side === "both") &&
      each.range !== undefined &&
      each.excess > 1,
  );
}
