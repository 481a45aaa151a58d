import { median } from "simple-statistics";
import { lazy } from "../common/lazy.js";
import { DAY, floorTo, HOUR, type Span } from "../common/time.js";
import { localTime } from "../common/time-zone.js";
import { total } from "../stats/histogram.js";
import { CYCLES, type Cycle, slotOf } from "../summary/cycles.js";

/** How a model's windows lie on its users' clocks. */
export interface Clock {
  /** The length of the windows that are learned from; at least an hour. */
  length: number;
  zone: string | undefined;
  /** False where windows are runs of rows, which follow no cycle. */
  timed: boolean;
}

/** A value, at the local time that stands for its window. */
export interface Sample {
  at: number;
  value: number;
}

/** The usual value at each time of day and week. */
export interface Seasonality {
  cycle: Cycle;
  /** `samples` is how many it rests on. */
  at(time: number): { centre: number; samples: number };
}

/** A finer cycle must cut the squared error to this share of a simpler one's. */
const BETTER = 0.9;

/** The local time that stands for a window: its middle, rounded so that a change of the clocks leaves it in its slot. */
export function slotTime({ start, end }: Span, { length, zone }: Clock): number {
  const middle = localTime((start + end) / 2, zone);
  const day = floorTo(middle, DAY);
  return day + floorTo(middle - day, Math.min(DAY, length));
}

/**
 * The slots' times that a window lies across. Without a time zone the hours on either side count too, since
 * the users' clocks may have changed.
 */
export function slotTimes(window: Span, clock: Clock): number[] {
  const { length, zone } = clock;
  const slack = zone === undefined && length === HOUR ? HOUR : 0;
  const first = floorTo(window.start - slack, length);
  const count = Math.min(Math.ceil((window.end + slack - first) / length), 7 * 24);
  const times: number[] = [];
  for (let start = first; times.length < count; start += length)
    times.push(slotTime({ start, end: start + length }, clock));
  return times;
}

const WEEK_HOURS = 7 * 24;
/** The first Sunday, which begins the weekly slots. */
const SUNDAY = 3 * DAY;
/** For each cycle, the slot of each hour of the week. */
const SLOTS = Object.fromEntries(
  CYCLES.map((cycle) => [
    cycle,
    Array.from({ length: WEEK_HOURS }, (_, hour) => slotOf(cycle, SUNDAY + hour * HOUR)),
  ]),
) as Record<Cycle, number[]>;

/** Predicts each sample from the others of its slot, so that no cycle can win by memorising. */
function bestCycle(samples: readonly Sample[], hours: readonly number[]): Cycle {
  const errors = new Float64Array(samples.length);
  const fits = CYCLES.map((cycle) => {
    const [sums, counts, slots] = [new Float64Array(WEEK_HOURS), new Float64Array(WEEK_HOURS), SLOTS[cycle]];
    for (let index = 0; index < samples.length; index++) {
      const slot = slots[hours[index] as number] as number;
      (sums[slot] as number) += (samples[index] as Sample).value;
      (counts[slot] as number)++;
    }
    for (let index = 0; index < samples.length; index++) {
      const { value } = samples[index] as Sample;
      const slot = slots[hours[index] as number] as number;
      const others = (counts[slot] as number) - 1;
      // A slot seen once keeps the error of the simpler cycle.
      if (others > 0) errors[index] = (value - ((sums[slot] as number) - value) / others) ** 2;
    }
    return { cycle, error: total(errors) };
  });
  // Among few samples, some cycle always fits by chance.
  const better = Math.min(BETTER, 1 - 2 / Math.sqrt(samples.length));
  return fits.reduce((best, next) => (next.error < better * best.error ? next : best)).cycle;
}

type Centre = ReturnType<Seasonality["at"]>;

/** Made apart from the samples, which a closure beside them would keep in memory for every series. */
function seasonalityOf(cycle: Cycle, bySlot: readonly Centre[]): Seasonality {
  return { cycle, at: (time) => bySlot[cycle === "none" ? 0 : slotOf(cycle, time)] as Centre };
}

/** A slot with fewer than two falls back on a simpler cycle's. */
export function learnSeasonality(samples: readonly Sample[], { length, timed }: Clock): Seasonality {
  const hours = samples.map(({ at }) => slotOf("weekly", at));
  const cycle = timed && length <= DAY ? bestCycle(samples, hours) : "none";
  const finestFirst = CYCLES.slice(0, CYCLES.indexOf(cycle) + 1).reverse();
  const tables = finestFirst.map((each) =>
    lazy(() => {
      const values: number[][] = [];
      for (let index = 0; index < samples.length; index++) {
        const slot = SLOTS[each][hours[index] as number] as number;
        values[slot] ??= [];
        values[slot].push((samples[index] as Sample).value);
      }
      return values.map((some) =>
        some.length > 1 || each === "none" ? { centre: median(some), samples: some.length } : undefined,
      );
    }),
  );
  const bySlot: Centre[] = [];
  for (let hour = 0; hour < (cycle === "none" ? 1 : WEEK_HOURS); hour++) {
    let found: Centre | undefined;
    for (const [at, each] of finestFirst.entries()) found ??= tables[at]?.()[SLOTS[each][hour] as number];
    bySlot[SLOTS[cycle][hour] as number] = found ?? { centre: 0, samples: 0 };
  }
  return seasonalityOf(cycle, bySlot);
}
