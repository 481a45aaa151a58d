import { DAY, floorTo, HOUR, type Span } from "../common/time.js";
import { localTime } from "../common/time-zone.js";

/** The ways that time can repeat, simplest first. Each sorts the hours of a local clock into slots. */
export const CYCLES = ["none", "daily", "weekends", "weekly"] as const;
export type Cycle = (typeof CYCLES)[number];

export function slotOf(cycle: Cycle, time: number): number {
  const hour = Math.floor((time - floorTo(time, DAY)) / HOUR);
  if (cycle === "none" || cycle === "daily") return cycle === "none" ? 0 : hour;
  // From Sunday; the epoch was a Thursday.
  const day = (((Math.floor(time / DAY) + 4) % 7) + 7) % 7;
  return hour + 24 * (cycle === "weekly" ? day : Number(day % 6 === 0));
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
export interface TrafficSpan extends Span {
  rows?: ReadonlyMap<number, number>;
}

/** A span as a zone's clocks show it, which is how a baseline's cycles are kept. */
export function inZone({ start, end, rows }: TrafficSpan, zone: string | undefined): TrafficSpan {
  const local = localTime(start, zone);
  const hours = new Map<number, number>();
  for (const [hour, count] of rows ?? []) {
    const at = localTime(hour, zone);
    hours.set(at, (hours.get(at) ?? 0) + count);
  }
  return { start: local, end: local + end - start, ...(rows && { rows: hours }) };
}
