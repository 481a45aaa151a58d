import { formatShare } from "../../common/text.js";
import type { Fault } from "./fault.js";
import { rate, riseP, type Share } from "./shares.js";

/** A column is stuck when no more than this much of its usual variety is left. */
const VARIETY_LEFT = 0.02;

/** The share of rows that would have to be overwritten with a value to raise it so. */
export function filledShare(before: Share, now: Share): number {
  return rate(before) < 1 ? (rate(now) - rate(before)) / (1 - rate(before)) : 0;
}

/** How many times the odds of a value have grown. */
export function oddsRatio(before: Share, now: Share): number {
  return (rate(now) * (1 - rate(before))) / (rate(before) * (1 - rate(now)));
}

export function stuckAt(value: string, before: Share, now: Share, isDefault = false): Fault[] {
  if (filledShare(before, now) < 1 - VARIETY_LEFT) return [];
  const text = `is stuck at ${value}: ${formatShare(rate(before))} → ${formatShare(rate(now))} of rows`;
  // Any other value that was never seen may be the next month.
  const unmistakable = before.count === 0 && isDefault;
  return [{ kind: "stuck", share: rate(now) - rate(before), p: riseP(before, now), text, unmistakable }];
}

/** Single values rise and fall with the population, so a spike must be this many times the usual limits. */
const SPIKE_SCALE = 2;

export function spikeAt(value: string, before: Share, now: Share, p: number): Fault {
  const text = `has a spike at ${value}, as if filled with a default: ${formatShare(rate(before))} → ${formatShare(rate(now))} of rows`;
  const unmistakable = before.count === 0;
  return {
    kind: "spike",
    share: rate(now) - rate(before),
    scale: SPIKE_SCALE,
    p,
    text,
    unmistakable,
    plausible: true,
  };
}
