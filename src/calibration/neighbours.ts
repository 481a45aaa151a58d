import type { Assessed } from "./judge.js";
import type { Measured } from "./measure.js";

// What a column's change means depends on what the other columns did at the same time.

/** A feed breaks in a column, or in two that are swapped. */
const FEW_COLUMNS = 2;
/** A run longer than this began before the window that is being judged. */
const JUST_BEGUN = 1;
/** A stretch of time is spoiled once this share of its windows were broken. */
const SPOILED = 0.1;

function hasJustMoved({ signal, latest, value, range, excess }: Assessed): boolean {
  if (value === undefined || !range || excess <= 1) return false;
  return Math.abs(value - range.centre) >= signal.matters / 2 && latest.flaggedRun().length <= JUST_BEGUN;
}

/** Whether other features have just moved intact, or so many have stepped that no one feed explains it. */
export function populationMoved(
  own: Assessed,
  all: readonly Assessed[],
  features: ReadonlySet<string>,
): boolean {
  const others = all.filter(
    ({ measured: { subject, detector } }) =>
      subject !== own.measured.subject &&
      features.has(subject) &&
      ["drift", "quality"].includes(detector.name),
  );
  const subjects = (test: (each: Assessed) => boolean): Set<string> =>
    new Set(others.filter(test).map(({ measured }) => measured.subject));
  const broken = subjects(
    ({ signal, effect }) => signal.kind === "break" && effect !== undefined && !effect.turnover,
  );
  const stepped = subjects((each) => each.effect?.plausible === true && hasJustMoved(each));
  const moved = subjects(
    (each) => (each.signal.kind === "drift" || each.signal.side === "both") && hasJustMoved(each),
  );
  return stepped.size >= FEW_COLUMNS || [...moved].some((subject) => !broken.has(subject));
}

/** Whether a break since a time may be behind a subject's change: its own, or for what follows the inputs, any. */
export function besideBreak(
  { subject, detector }: Measured,
  all: readonly Assessed[],
  features: ReadonlySet<string>,
  since: number,
): boolean {
  const alone = detector.name === "drift" && features.has(subject);
  return all.some(({ measured, signal, series }) => {
    if (signal.kind !== "break" || measured.detector.concern === "serving") return false;
    if (alone && measured.subject !== subject) return false;
    return series.shareIn(["broken"], since) > SPOILED;
  });
}

/** Whether the column's distribution, level or spread is unusual too. */
export function hasMoved({ measured }: Assessed, all: readonly Assessed[]): boolean {
  return all.some(
    (each) =>
      each.measured.subject === measured.subject &&
      (each.signal.kind === "drift" || each.signal.side === "both") &&
      each.range !== undefined &&
      each.excess > 1,
  );
}
