import { groupBy, sum } from "../common/collections.js";
import { type Bins, countInBins, joinCells } from "../stats/bins.js";
import { total } from "../stats/histogram.js";
import { CYCLES, type Cycle, slotOf } from "./cycles.js";
import type { ColumnSeasonality } from "./profile.js";

/** One column's rows in one period of the baseline. */
export interface Period {
  start: number;
  counts: Float64Array;
}

/** A slot's shares are drawn towards the whole baseline's by this many rows. */
const PRIOR_ROWS = 5;
/**
 * In nats a row, about half a PSI: how much better a cycle must predict than the best of the simpler ones.
 * A daily one needs little, since its peaks and troughs stray several times as far as its average hour.
 */
const MIN_GAIN: Record<Cycle, number> = { none: 0, daily: 0.0005, weekends: 0.005, weekly: 0.005 };

function add(arrays: readonly Float64Array[]): Float64Array {
  const result = new Float64Array(arrays[0]?.length ?? 0);
  for (const counts of arrays) {
    for (let bin = 0; bin < result.length; bin++) result[bin] = (result[bin] ?? 0) + (counts[bin] ?? 0);
  }
  return result;
}

function countsOf(periods: readonly Period[]): Float64Array {
  return add(periods.map(({ counts }) => counts));
}

interface Forecast extends Period {
  /** Expected rows in each bin. */
  expected: Float64Array;
}

/** Predicts each period from the other periods of its slot, so that no cycle can win by memorising. */
function forecasts(periods: readonly Period[], cycle: Cycle): Forecast[] {
  const overall = countsOf(periods);
  const prior = overall.map((count) => (PRIOR_ROWS * count) / total(overall));
  return [...groupBy(periods, ({ start }) => slotOf(cycle, start)).values()].flatMap((slot) => {
    const together = countsOf(slot);
    return slot.map(({ start, counts }) => {
      // A slot seen once says nothing of itself, and is predicted as if there were no cycle.
      const pool = slot.length > 1 ? together : overall;
      const others = pool.map((count, bin) => count - (counts[bin] ?? 0) + (prior[bin] ?? 0));
      const [rows, support] = [total(counts), total(others)];
      return { start, counts, expected: others.map((count) => (count * rows) / support) };
    });
  });
}

function logLikelihood(all: readonly Forecast[]): number {
  const each = ({ counts, expected }: Forecast): number =>
    sum(counts.map((count, bin) => (count === 0 ? 0 : count * Math.log(expected[bin] ?? 0))));
  return sum(all.map(each)) / sum(all.map(({ counts }) => total(counts)));
}

function bestCycle(periods: readonly Period[]): Cycle {
  const fits = CYCLES.map((cycle) => ({ cycle, fit: logLikelihood(forecasts(periods, cycle)) }));
  return fits.reduce((best, next) => (next.fit > best.fit + MIN_GAIN[next.cycle] ? next : best)).cycle;
}

/** `periods` are hours, counted in `bins` and followed by the missing rows. */
export function learnColumnSeasonality(bins: Bins, periods: readonly Period[]): ColumnSeasonality {
  // Judged in tenths, as drift is.
  const tenths = [...joinCells(countsOf(periods).subarray(0, -1), 0.1), bins.length];
  const cycle = bestCycle(
    periods.map(({ start, counts }) => ({ start, counts: Float64Array.from(countInBins(counts, tenths)) })),
  );
  const bySlot = cycle === "none" ? [] : [...groupBy(periods, ({ start }) => slotOf(cycle, start))];
  return {
    cycle,
    bins,
    slots: new Map(bySlot.map(([slot, some]) => [slot, countsOf(some)])),
    hours: new Map(bySlot.map(([slot, some]) => [slot, some.length])),
  };
}
