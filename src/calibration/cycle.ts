import { median } from "simple-statistics";
import { groupBy, sum } from "../common/collections.js";
import { DAY, floorTo, HOUR, type Span } from "../common/time.js";
import { localTime } from "../common/time-zone.js";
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
  return Array.from({ length: count }, (_, index) =>
    slotTime({ start: first + index * length, end: first + (index + 1) * length }, clock),
  );
}

/** Predicts each sample from the others of its slot, so that no cycle can win by memorising. */
function bestCycle(samples: readonly Sample[]): Cycle {
  const errors = samples.map(() => 0);
  const fits = CYCLES.map((cycle) => {
    const [sums, counts] = [new Float64Array(7 * 24), new Float64Array(7 * 24)];
    const slots = samples.map(({ at }) => slotOf(cycle, at));
    samples.forEach(({ value }, index) => {
      const slot = slots[index] as number;
      sums[slot] = (sums[slot] as number) + value;
      counts[slot] = (counts[slot] as number) + 1;
    });
    samples.forEach(({ value }, index) => {
      const slot = slots[index] as number;
      const others = (counts[slot] as number) - 1;
      // A slot seen once keeps the error of the simpler cycle.
      if (others > 0) errors[index] = (value - ((sums[slot] as number) - value) / others) ** 2;
    });
    return { cycle, error: sum(errors) };
  });
  // Among few samples, some cycle always fits by chance.
  const better = Math.min(BETTER, 1 - 2 / Math.sqrt(samples.length));
  return fits.reduce((best, next) => (next.error < better * best.error ? next : best)).cycle;
}

/** A slot with fewer than two falls back on a simpler cycle's. */
export function learnSeasonality(samples: readonly Sample[], { length, timed }: Clock): Seasonality {
  const cycle = timed && length <= DAY ? bestCycle(samples) : "none";
  const finestFirst = CYCLES.slice(0, CYCLES.indexOf(cycle) + 1).reverse();
  const tables = finestFirst.map((each) => {
    const slots = [...groupBy(samples, ({ at }) => slotOf(each, at))]
      .filter(([, some]) => some.length > 1 || each === "none")
      .map(
        ([slot, some]) =>
          [slot, { centre: median(some.map(({ value }) => value)), samples: some.length }] as const,
      );
    return { cycle: each, slots: new Map(slots) };
  });
  return {
    cycle,
    at(time) {
      for (const table of tables) {
        const found = table.slots.get(slotOf(table.cycle, time));
        if (found) return found;
      }
      return { centre: 0, samples: 0 };
    },
  };
}
