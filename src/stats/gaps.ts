import { maxBy, sum } from "../common/collections.js";
import { criticalValue } from "./estimate.js";

export interface Share {
  hits: number;
  trials: number;
}

/** Two shares, the difference between them, and how much of it chance could account for. */
export interface Gap<T extends Share> {
  high: T;
  low: T;
  size: number;
  margin: number;
}

export function rateOf({ hits, trials }: Share): number {
  return hits / trials;
}

function wilsonLow(hits: number, trials: number, z: number): number {
  if (hits <= 0) return 0;
  const reach = z * Math.sqrt((hits * (trials - hits)) / trials + (z * z) / 4);
  return (hits + (z * z) / 2 - reach) / (trials + z * z);
}

/** Wilson's interval, `z` deviations each way. The continuity correction keeps it honest for rare events. */
export function wilson({ hits, trials }: Share, z: number, correction = 0.5): [low: number, high: number] {
  return [wilsonLow(hits - correction, trials, z), 1 - wilsonLow(trials - hits - correction, trials, z)];
}

/** The deviations that leave a chance of `tail` over every ordered pair of `count` shares together. */
export function pairwiseZ(tail: number, count: number): number {
  return criticalValue(tail / (count * (count - 1)));
}

/** `scale × high − low` for every ordered pair, with Newcombe's margin below it. */
export function gapsBetween<T extends Share>(shares: readonly T[], z: number, scale = 1): Gap<T>[] {
  const bounded = shares.map((share) => ({ share, rate: rateOf(share), ends: wilson(share, z) }));
  return bounded.flatMap((high) =>
    bounded
      .filter((low) => low !== high)
      .map((low) => ({
        high: high.share,
        low: low.share,
        size: scale * high.rate - low.rate,
        margin: Math.hypot(scale * (high.rate - high.ends[0]), low.ends[1] - low.rate),
      })),
  );
}

/** The pair whose gap has the highest lower bound, over all pairs together; undefined without two shares. */
export function surestGap<T extends Share>(
  shares: readonly T[],
  tail: number,
  scale = 1,
): Gap<T> | undefined {
  if (shares.length < 2) return undefined;
  return maxBy(
    gapsBetween(shares, pairwiseZ(tail, shares.length), scale),
    ({ size, margin }) => size - margin,
  );
}

/**
 * `scale ×` the highest rate less the lowest, without the part that comes of picking extremes: each rate is first
 * pulled in by as far as chance typically pushes the most extreme of so many. Two shares are left as they are.
 */
export function adjustedRange(shares: readonly Share[], scale = 1): number {
  const z = shares.length > 2 ? criticalValue(1 / shares.length) : 0;
  const ends = shares.map((share) => wilson(share, z, 0));
  return Math.max(
    0,
    scale * Math.max(...ends.map(([low]) => low)) - Math.min(...ends.map(([, high]) => high)),
  );
}

/** The shares with all their odds multiplied alike, so that they would give `now`'s hits from `now`'s trials. */
export function atLevelOf(shares: readonly Share[], now: readonly Share[]): Share[] {
  const moved = (share: Share, factor: number): number =>
    (share.hits * factor) / (share.hits * factor + share.trials - share.hits);
  const wanted = sum(now.map(({ hits }) => hits));
  let factor = 1;
  for (let step = 8; step > 1e-4; step /= 2) {
    const hits = sum(shares.map((share, index) => moved(share, factor) * (now[index]?.trials ?? 0)));
    factor *= Math.exp(hits < wanted ? step : -step);
  }
  return shares.map((share) => ({ hits: moved(share, factor) * share.trials, trials: share.trials }));
}
