import { sum } from "../../common/collections.js";
import { DAY, floorTo, HOUR, type Span, WEEK } from "../../common/time.js";
import { type Cycle, hoursBySlot, slotOf } from "../../summary/cycles.js";
import type { Rhythm } from "../../summary/rhythm.js";

/** How busy the baseline was at a span's times of day and week. Only ratios between spans mean anything. */
export type Shape = (span: Span) => number;

/** Finest first. Each takes enough time to have seen every slot, and enough rows to tell quiet from chance. */
const NEEDS: { cycle: Cycle; length: number; rows: number }[] = [
  { cycle: "weekly", length: WEEK, rows: 168 * 30 },
  { cycle: "weekends", length: WEEK, rows: 48 * 30 },
  { cycle: "daily", length: DAY, rows: 24 * 10 },
];

function learnShape({ rows }: Rhythm): Shape | undefined {
  const times = [...rows.keys()].sort((a, b) => a - b);
  const [start, end] = [floorTo(times[0] ?? 0, HOUR), floorTo(times.at(-1) ?? 0, HOUR) + HOUR];
  const all = sum(rows.values());
  const cycle = NEEDS.find((needs) => end - start >= needs.length && all >= needs.rows)?.cycle;
  if (!cycle) return undefined;
  const [counts, hours] = [new Map<number, number>(), new Map<number, number>()];
  const add = (totals: Map<number, number>, slot: number, amount: number): unknown =>
    totals.set(slot, (totals.get(slot) ?? 0) + amount);
  for (const [time, count] of rows) add(counts, slotOf(cycle, time), count);
  // A day without rows may have been left out of the sample, so it does not count as a quiet one.
  for (const day of new Set(times.map((time) => floorTo(time, DAY)))) {
    const seen = { start: Math.max(start, day), end: Math.min(end, day + DAY) };
    for (const [slot, covered] of hoursBySlot(cycle, seen)) add(hours, slot, covered);
  }
  const rate = (slot: number): number => (counts.get(slot) ?? 0) / (hours.get(slot) ?? 1);
  return (span) => sum([...hoursBySlot(cycle, span)].map(([slot, covered]) => covered * rate(slot)));
}

const shapes = new WeakMap<Rhythm, Shape | undefined>();

/** Undefined unless the baseline covers a whole day. */
export function trafficShape(rhythm: Rhythm | undefined): Shape | undefined {
  if (rhythm && !shapes.has(rhythm)) shapes.set(rhythm, learnShape(rhythm));
  return rhythm && shapes.get(rhythm);
}
