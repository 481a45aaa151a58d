import { formatChange, formatNumber } from "../../common/text.js";
import { quantile, total } from "../../stats/histogram.js";
import { normalScores, scoreMoments } from "../../stats/normal-scores.js";
import { DISTANCE, LINEAR, LOG } from "../../stats/scale.js";
import { countsOf } from "../../summary/summary.js";
import { type Effect, type Signal, type Usual, uncalibrated } from "../signal.js";
import type { Fault } from "./fault.js";
import { type Numbers, numbersOf, rowsOutOfRange } from "./numbers.js";
import { sameShape } from "./shares.js";
import { type ColumnContext, effectOn, faultsOf, plausibly } from "./signals.js";

// A population moves by degrees. A column that jumps from one window to the next has most likely been
// converted, shifted or swapped, whatever the factor or curve.

/** In deviations, and as a factor. A smaller step is left to drift. No weather leaps out of the range at once. */
const STEP = { level: 0.75, spread: 1.5, leap: 3 };
/** A skewed column moves few deviations when it is multiplied. A step then shows as one factor at every quantile. */
const SCALED = { factor: 1.3, within: 1.1, levels: [0.25, 0.5, 0.75, 0.9], level: 0.25 };
/** So many times those steps are a break even in a model that never wanders. */
const PLAIN = 2;
/** In deviations, it keeps the logarithm of no extent finite. A column has collapsed when it loses this factor. */
const [NO_EXTENT, COLLAPSED] = [0.01, 5];
const MIN_VALUES = 10;
/** Scores vary less than this where one value holds most rows, and their level and spread then jump by nature. */
const MIN_VARIANCE = 0.5;

/** The factor by which all of the baseline's quantiles have grown, if there is one. */
function commonFactor({ expected, current }: Numbers): number | undefined {
  const ratios = SCALED.levels.map(
    (level) => (quantile(current, level) ?? 0) / (quantile(expected, level) ?? 0),
  );
  const [least, most] = [Math.min(...ratios), Math.max(...ratios)];
  const factor = Math.sqrt(least * most);
  return least > 0 && most / factor <= SCALED.within && Math.max(factor, 1 / factor) >= SCALED.factor
    ? factor
    : undefined;
}

function step(numbers: Numbers, what: string): Fault {
  const { expected, current } = numbers;
  const at = (level: number): string =>
    formatChange(quantile(expected, level) ?? 0, quantile(current, level) ?? 0);
  const factor = commonFactor(numbers);
  const named = factor === undefined ? "" : `, as if multiplied by ${formatNumber(factor)}`;
  const text = `${what} from one window to the next${named}: median ${at(0.5)}, 90th percentile ${at(0.9)}`;
  return {
    kind: "step",
    share: 1,
    p: 0,
    text,
    ...(factor !== undefined && { metrics: { unit_factor: factor } }),
  };
}

function isVaried({ maybeCodes, whole }: Numbers): boolean {
  return !maybeCodes && scoreMoments(normalScores(whole), whole.counts).variance >= MIN_VARIANCE;
}

/** Whether a column has come back to the baseline, which is a recovery however sudden. */
function isBack({ expected, current, clumped }: Numbers): boolean {
  return !clumped && sameShape(expected.counts, current.counts);
}

function levelEffect(
  context: ColumnContext,
  numbers: Numbers,
  level: number,
  usual: Usual | undefined,
): Effect | undefined {
  const named = faultsOf(context, "unit_change", "out_of_range");
  const compared = usual && isVaried(numbers) && !isBack(numbers);
  const moved = compared ? Math.min(...usual.centres.map((centre) => Math.abs(level - centre))) : 0;
  const how = `has stepped ${level > (usual?.centre ?? 0) ? "up" : "down"} by ${formatNumber(moved)} deviations`;
  const stepped = (): Effect | undefined => plausibly(context, step(numbers, how));
  if (moved < STEP.level) {
    const plain = effectOn(
      context,
      named.filter(({ unmistakable }) => unmistakable),
    );
    return plain ?? (moved >= SCALED.level && commonFactor(numbers) !== undefined ? stepped() : undefined);
  }
  const effect = effectOn(context, named) ?? stepped();
  if (!effect) return undefined;
  if (moved >= STEP.leap && rowsOutOfRange(numbers) > total(numbers.current.counts) / 2)
    return { ...effect, plausible: false, unmistakable: true, unlessSteady: false };
  const plausible = effect.plausible || !effect.unmistakable;
  return { ...effect, plausible, unlessSteady: effect.unlessSteady && moved < PLAIN * STEP.level };
}

function spreadEffect(
  context: ColumnContext,
  numbers: Numbers,
  deviation: number,
  usual: Usual | undefined,
): Effect | undefined {
  const before = usual?.centre ?? deviation;
  const factor = Math.max(deviation / before, before / deviation);
  if (!(factor >= STEP.spread) || isBack(numbers)) return undefined;
  if (numbers.clumped && deviation - before < STEP.level / 2) return undefined;
  const named = effectOn(context, faultsOf(context, "spike", "out_of_range"));
  const effect =
    named ?? plausibly(context, step(numbers, deviation > before ? "has spread out" : "has narrowed"));
  return (
    effect && { ...effect, plausible: true, unmistakable: false, unlessSteady: factor < STEP.spread ** PLAIN }
  );
}

/**
 * A clumped column's level wanders too far to show that it was divided, or its logarithm taken. How far apart a
 * window's values lie does show it. Scores cannot tell, since all values beyond the baseline's range share one cell.
 */
function extentSignal(context: ColumnContext, numbers: Numbers, spread: Signal): Signal {
  const { current, deviation, clumped } = numbers;
  const value = NO_EXTENT + ((current.max ?? 0) - (current.min ?? 0)) / deviation;
  const effect: Signal["effect"] = (usual) =>
    usual && usual.centre / value >= COLLAPSED
      ? plausibly(context, step(numbers, "has narrowed"))
      : undefined;
  return {
    ...spread,
    metric: "extent",
    value,
    side: "low",
    recent: false,
    words: (text) => `values within ${text} deviations of each other`,
    effect: clumped ? effect : undefined,
  };
}

/** A numeric column's level and spread, each against the latest windows'. */
export function stepSignals(context: ColumnContext): Signal[] {
  const { alone } = context;
  const { column, baseline, current, clumped } = alone;
  const rows = total(countsOf(current, column));
  if (column.kind !== "numeric" || total(countsOf(baseline, column)) === 0) return [];
  // A thin window has no level, but must not pass for a mended one.
  if (rows < MIN_VALUES)
    return ["level", "spread", "clumped_spread", "extent"].map((metric) =>
      uncalibrated(metric, { kind: "break" }, () => undefined),
    );
  const numbers = numbersOf({ ...alone, column });
  const scores = normalScores(numbers.whole);
  const { mean, variance } = scoreMoments(scores, numbers.current.counts);
  const level: Signal = {
    metric: "level",
    value: mean,
    scale: LINEAR,
    error: 1 / Math.sqrt(rows),
    matters: STEP.level,
    side: "both",
    kind: "break",
    recent: true,
    clumped,
    words: (value) => `a level of ${value} deviations`,
    effect: (usual) => levelEffect(context, numbers, mean, usual),
  };
  if (!isVaried(numbers)) return [level];
  const effect: Signal["effect"] = (usual) => spreadEffect(context, numbers, Math.sqrt(variance), usual);
  const spread: Signal = {
    ...level,
    metric: "spread",
    value: Math.sqrt(variance),
    scale: LOG,
    error: 1 / Math.sqrt(2 * rows),
    matters: Math.log(STEP.spread),
    words: (value) => `a spread of ${value} deviations`,
    effect: clumped ? undefined : effect,
  };
  // A clumped column often has no spread at all. It gains one when some of its rows hold a default.
  const gained = {
    metric: "clumped_spread",
    scale: DISTANCE,
    error: spread.error / 2,
    side: "high",
  } as const;
  return [
    level,
    spread,
    { ...spread, ...gained, effect: clumped ? effect : undefined },
    extentSignal(context, numbers, spread),
  ];
}
