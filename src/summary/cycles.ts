import { DAY, floorTo, HOUR, type Span } from "../common/time.js";

/** The ways that time can repeat, simplest first. Each sorts the hours, in UTC, into slots. */
export const CYCLES = ["none", "daily", "weekends", "weekly"] as const;
export type Cycle = (typeof CYCLES)[number];

export function slotOf(cycle: Cycle, time: number): number {
  const hour = Math.floor((time - floorTo(time, DAY)) / HOUR);
  const day = new Date(time).getUTCDay();
  return { none: 0, daily: hour, weekends: hour + (day % 6 === 0 ? 24 : 0), weekly: hour + 24 * day }[cycle];
}

/** How many hours of a span fall in each slot. Beyond four weeks, only the last four are looked at. */
export function hoursBySlot(cycle: Cycle, { start, end }: Span): Map<number, number> {
  const hours = new Map<number, number>();
  for (let time = Math.max(start, end - 28 * DAY); time < end; time = floorTo(time, HOUR) + HOUR) {
    const slot = slotOf(cycle, time);
    hours.set(slot, (hours.get(slot) ?? 0) + (Math.min(end, floorTo(time, HOUR) + HOUR) - time) / HOUR);
  }
  return hours;
}

/** A span with its rows in each clock hour, by the hour's start. Without them, traffic is taken to be as usual. */
export interface Spell extends Span {
  rows?: ReadonlyMap<number, number>;
}
