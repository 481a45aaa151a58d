import { sum } from "../common/collections.js";
import { formatNumber, plural } from "../common/text.js";
import type { Moments } from "../stats/moments.js";
import { type Contrast, contrast, MIN_ROWS } from "../stats/sequential.js";
import type { MeasuredStratum } from "../summary/ab-test.js";
import type { AbMetric } from "./ab-metric.js";

export interface AbQuestion {
  challenger: string;
  champion: string;
  metric: AbMetric;
  significance: number;
}

interface Arm {
  version: string;
  /** With a value, in the strata that hold both versions. */
  rows: number;
  mean: number | null;
}

/** This is also its public JSON. */
export interface AbTestResult {
  /** Of the challenger. */
  verdict: "better" | "worse" | "undecided";
  winner: string | null;
  reason: string;
  metric: string;
  direction: AbMetric["direction"];
  significance: number;
  challenger: Arm;
  champion: Arm;
  /** The challenger's mean less the champion's, in the metric's units. */
  difference: number | null;
  interval: [low: number, high: number] | null;
}

/** A variance that rests on fewer values than this is too often far too small. */
const MIN_TELLING_VALUES = 10;
/** Sums of squares keep about this share of a mean, so a smaller difference may be only rounding. */
const ROUNDING = 1e-7;

function pool(strata: readonly MeasuredStratum[]): Moments {
  const all = { count: 0, sum: 0, squares: 0, min: Number.POSITIVE_INFINITY, max: Number.NEGATIVE_INFINITY };
  for (const stratum of strata)
    for (const side of stratum) {
      all.count += side.count;
      all.sum += side.sum;
      all.squares += side.squares;
      all.min = Math.min(all.min, side.min);
      all.max = Math.max(all.max, side.max);
    }
  return all;
}

function isBinary({ min, max, sum, squares }: Moments): boolean {
  return min >= 0 && max === 1 && sum === squares;
}

/** The estimate, or why there is none yet. */
function estimate(
  strata: readonly MeasuredStratum[],
  { metric, significance }: AbQuestion,
): Contrast | string {
  const pooled = pool(strata);
  if (pooled.count === 0)
    return `no rows of the two versions from the same time have a value of ${metric.name}`;
  const binary = ["accuracy", "error_rate"].includes(metric.measure.kind) || isBinary(pooled);
  const found = contrast(strata, significance, binary);
  if (!found || pooled.squares >= Number.MAX_VALUE)
    return `the values of ${metric.name} are too large to compare`;
  if (found.rows < MIN_ROWS)
    return `one version has only ${plural(found.rows, "row")} to compare, and each needs ${MIN_ROWS}`;
  if (binary) return found;
  // Kish's effective count. Values of both signs cancel in the sum, so it says nothing of those.
  const telling = pooled.squares === 0 ? 0 : pooled.sum ** 2 / pooled.squares;
  if ((pooled.min >= 0 || pooled.max <= 0) && telling < MIN_TELLING_VALUES)
    return `nearly all values of ${metric.name} are zero, or are dwarfed by a few`;
  const rounding = ROUNDING * Math.max(Math.abs(found.first), Math.abs(found.second));
  return { ...found, radius: Math.max(found.radius, rounding) };
}

/** May be asked as often as wanted: equal versions ever get a winner with at most the chance `significance`. */
export function judgeAbTest(strata: readonly MeasuredStratum[], question: AbQuestion): AbTestResult {
  const { challenger, champion, metric, significance } = question;
  const shared = strata.filter(([a, b]) => a.count > 0 && b.count > 0);
  const rowsOf = (side: 0 | 1): number => sum(shared.map((each) => each[side].count));
  const found = estimate(shared, question);
  const means = typeof found === "string" ? undefined : found;
  const facts = {
    metric: metric.name,
    direction: metric.direction,
    significance,
    challenger: { version: challenger, rows: rowsOf(0), mean: means?.first ?? null },
    champion: { version: champion, rows: rowsOf(1), mean: means?.second ?? null },
  };
  if (typeof found === "string") {
    const reason = `Too little to go on: ${found}.`;
    return { verdict: "undecided", winner: null, reason, ...facts, difference: null, interval: null };
  }
  const difference = found.first - found.second;
  const interval: [number, number] = [difference - found.radius, difference + found.radius];
  const gain = metric.direction === "higher_is_better" ? difference : -difference;
  const leaning = gain > 0 ? "better" : "worse";
  const verdict = Math.abs(gain) > found.radius ? leaning : "undecided";
  const standing = verdict === "undecided" ? "not surely better or worse" : verdict;
  const values = `${formatNumber(found.first)} against ${formatNumber(found.second)}`;
  const gap = `${formatNumber(difference)} (${interval.map(formatNumber).join(" to ")})`;
  return {
    verdict,
    winner: { better: challenger, worse: champion, undecided: null }[verdict],
    reason: `Version ${challenger} is ${standing} than version ${champion} on ${metric.name}: ${values}, a difference of ${gap}.`,
    ...facts,
    difference,
    interval,
  };
}
