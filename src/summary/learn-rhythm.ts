import { entry, groupBy, sum } from "../common/collections.js";
import { DAY, floorTo, HOUR, MINUTE, WEEK } from "../common/time.js";
import { type Bins, countInBins, joinCells } from "../stats/bins.js";
import { total } from "../stats/histogram.js";
import { CYCLES, type Cycle, slotOf } from "./cycles.js";
import type { ColumnRhythm, Spread } from "./rhythm.js";

/** One column's rows in one period of the baseline. */
export interface Period {
  start: number;
  counts: Float64Array;
}

const WINDOWS = [MINUTE, 10 * MINUTE, HOUR, 6 * HOUR, DAY, WEEK];
/** A slot's shares are drawn towards the whole baseline's by this many rows. */
const PRIOR_ROWS = 5;
/**
 * In nats a row, about half a PSI: how much better a cycle must predict than the best of the simpler ones.
 * A daily one needs little, since its peaks and troughs stray several times as far as its average hour.
 */
const MIN_GAIN: Record<Cycle, number> = { none: 0, daily: 0.0005, weekends: 0.005, weekly: 0.005 };
const MIN_WINDOWS = 3;
const WINDOWS_FOR_GREATEST = 20;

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
  /** How many rows the expectation rests on. */
  support: number;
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
      return { start, counts, support, expected: others.map((count) => (count * rows) / support) };
    });
  });
}

function logLikelihood(all: readonly Forecast[]): number {
  const each = ({ counts, expected }: Forecast): number =>
    sum(counts.map((count, bin) => (count === 0 ? 0 : count * Math.log(expected[bin] ?? 0))));
  return sum(all.map(each)) / sum(all.map(({ counts }) => total(counts)));
}

function bestCycle(periods: readonly Period[]): { cycle: Cycle; predicted: Forecast[] } {
  return CYCLES.map((cycle) => {
    const predicted = forecasts(periods, cycle);
    return { cycle, predicted, fit: logLikelihood(predicted) };
  }).reduce((best, next) => (next.fit > best.fit + MIN_GAIN[next.cycle] ? next : best));
}

/** Pearson's statistic for a window of periods, with what chance alone would make it. */
function misfit(
  parts: readonly Forecast[],
  cycle: Cycle,
): { statistic: number; chance: number; rows: number } {
  const [seen, expected] = [countsOf(parts), add(parts.map((part) => part.expected))];
  const rows = total(seen);
  const support = cycle === "none" ? (parts[0]?.support ?? 1) : sum(parts.map((part) => part.support));
  let [statistic, bins] = [0, 0];
  expected.forEach((mean, bin) => {
    if (mean === 0) return;
    // The floor keeps one row in an all but empty bin from deciding the result.
    const variance = Math.max(mean, 0.5);
    statistic += ((seen[bin] ?? 0) - mean) ** 2 / variance;
    bins += (mean * (1 - mean / rows)) / variance;
  });
  return { statistic, chance: bins * (1 + rows / support), rows };
}

function spreadOf(predicted: readonly Forecast[], cycle: Cycle, window: number): Spread[] {
  const windows = [...groupBy(predicted, ({ start }) => floorTo(start, window)).values()]
    .map((parts) => misfit(parts, cycle))
    .filter(({ rows }) => rows > 1);
  if (windows.length < MIN_WINDOWS) return [];
  const chance = sum(windows.map((each) => each.chance));
  // Less two standard errors, so that a steady column's limits stay where they were set.
  const excess = sum(windows.map((each) => each.statistic)) - chance - 2 * Math.sqrt(2 * chance);
  const typical = Math.max(0, excess) / sum(windows.map(({ rows }) => rows - 1));
  if (windows.length < WINDOWS_FOR_GREATEST) return [{ window, typical }];
  return [{ window, typical, greatest: Math.max(...windows.map(({ statistic, rows }) => statistic / rows)) }];
}

/** `periods` are counted in `bins`, followed by the missing rows. They are `length` long. */
export function learnColumnRhythm(bins: Bins, periods: readonly Period[], length: number): ColumnRhythm {
  // Judged in tenths, as drift is.
  const tenths = [...joinCells(countsOf(periods).subarray(0, -1), 0.1), bins.length];
  const coarse = periods.map(({ start, counts }) => ({
    start,
    counts: Float64Array.from(countInBins(counts, tenths)),
  }));
  const { cycle, predicted } =
    length === HOUR ? bestCycle(coarse) : { cycle: "none" as const, predicted: forecasts(coarse, "none") };
  const bySlot = new Map<number, Period[]>();
  if (cycle !== "none")
    for (const each of periods) entry(bySlot, slotOf(cycle, each.start), () => []).push(each);
  return {
    cycle,
    bins,
    slots: new Map([...bySlot].map(([slot, some]) => [slot, countsOf(some)])),
    hours: new Map([...bySlot].map(([slot, some]) => [slot, some.length])),
    spreads: WINDOWS.filter((window) => window >= length).flatMap((window) =>
      spreadOf(predicted, cycle, window),
    ),
  };
}
