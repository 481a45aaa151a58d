import { formatChange, formatNumber } from "../../common/text.js";
import { quantile, total } from "../../stats/histogram.js";
import { normalScores, scoreMoments } from "../../stats/normal-scores.js";
import { LINEAR, LOG } from "../../stats/scale.js";
import { countsOf } from "../../summary/summary.js";
import type { Signal } from "../signal.js";
import type { Fault } from "./fault.js";
import { type Numbers, numbersOf } from "./numbers.js";
import { type Examination, effectOn, faultsOf, plausibly } from "./signals.js";

// A population moves by degrees. A column that jumps from one window to the next has most likely been
// converted, shifted or swapped, whatever the factor or curve.

/** In deviations, and as a factor. A smaller step is left to drift. */
const STEP = { level: 0.75, spread: 1.5 };
const MIN_VALUES = 10;
/** Scores vary less than this where one value holds most rows, and their spread is then mostly chance. */
const MIN_VARIANCE = 0.5;

function step({ expected, current }: Numbers, what: string): Fault {
  const at = (level: number): string =>
    formatChange(quantile(expected, level) ?? 0, quantile(current, level) ?? 0);
  const text = `${what} from one window to the next; against the baseline, median ${at(0.5)} and 90th percentile ${at(0.9)}`;
  return { kind: "step", share: 1, p: 0, text };
}

/** A numeric column's level and spread, each against the latest windows'. */
export function stepSignals(examination: Examination): Signal[] {
  const { alone } = examination;
  const { column, baseline, current, clumped } = alone;
  const rows = total(countsOf(current, column));
  if (column.kind !== "numeric" || rows === 0 || total(countsOf(baseline, column)) === 0) return [];
  const numbers = numbersOf({ ...alone, column });
  const scores = normalScores(numbers.whole);
  const { mean, variance } = scoreMoments(scores, numbers.current.counts);
  const common = { side: "both", kind: "break", recent: true, clumped } as const;
  const level: Signal = {
    ...common,
    metric: "level",
    value: rows < MIN_VALUES ? Number.NaN : mean,
    scale: LINEAR,
    error: 1 / Math.sqrt(rows),
    matters: STEP.level,
    words: (value) => `a level of ${value} deviations`,
    effect(usual) {
      const named = faultsOf(examination, "unit_change", "out_of_range");
      const moved = usual ? Math.min(...usual.centres.map((centre) => Math.abs(mean - centre))) : 0;
      if (moved < STEP.level || numbers.maybeCodes)
        return effectOn(
          examination,
          named.filter(({ unmistakable }) => unmistakable),
        );
      const how = `has stepped ${mean > (usual?.centre ?? 0) ? "up" : "down"} by ${formatNumber(moved)} deviations`;
      const effect = effectOn(examination, named);
      return effect
        ? { ...effect, plausible: !effect.unmistakable }
        : plausibly(examination, step(numbers, how));
    },
  };
  if (clumped || rows < MIN_VALUES || scoreMoments(scores, numbers.whole.counts).variance < MIN_VARIANCE)
    return [level];
  const deviation = Math.sqrt(variance);
  const spread: Signal = {
    ...common,
    metric: "spread",
    value: deviation,
    scale: LOG,
    error: 1 / Math.sqrt(2 * rows),
    matters: Math.log(STEP.spread),
    words: (value) => `a spread of ${value} deviations`,
    effect(usual) {
      const factor = deviation / (usual?.centre ?? deviation);
      if (!(Math.max(factor, 1 / factor) >= STEP.spread)) return undefined;
      return plausibly(examination, step(numbers, factor > 1 ? "has spread out" : "has narrowed"));
    },
  };
  return [level, spread];
}
