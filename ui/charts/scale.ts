// Charts are laid out in percentages, so they fit any width without measuring it, and need no script to show.
import { DAY, HOUR, MINUTE, SECOND, type Span } from "../../src/common/time.js";
import type { Axis } from "../../src/views/types.js";
import { clockOf, dayOf, toTime } from "../format.js";

export const pc = (share: number): string => `${Number((share * 100).toFixed(2))}%`;

export function spanOf({ from, step_seconds, buckets }: Axis): Span {
  return { start: toTime(from), end: toTime(from) + buckets * step_seconds * SECOND };
}

export function bucketSpan({ from, step_seconds }: Axis, bucket: number): Span {
  const start = toTime(from) + bucket * step_seconds * SECOND;
  return { start, end: start + step_seconds * SECOND };
}

/** How far along the axis a time is, from 0 to 1. */
export function placeOf(axis: Axis, time: string | number): number {
  const { start, end } = spanOf(axis);
  return (toTime(time) - start) / (end - start);
}

/** Which of `count` equal columns of the listening element the pointer is over. */
export function columnAt({ currentTarget, clientX }: MouseEvent, count: number): number {
  const { left, width } = (currentTarget as Element).getBoundingClientRect();
  return Math.min(count - 1, Math.max(0, Math.floor(((clientX - left) / width) * count)));
}

export interface ValueScale {
  ticks: number[];
  /** From 0 at the lowest tick to 1 at the highest. */
  place(value: number): number;
}

/** A few round values that enclose all of `values`. */
export function valueScale(values: readonly number[]): ValueScale {
  if (values.every((value) => value === 0)) return { ticks: [0], place: () => 0 };
  const [least, most] = [Math.min(...values), Math.max(...values)];
  const rough = (most - least || Math.abs(most)) / 4;
  const unit = 10 ** Math.floor(Math.log10(rough));
  const step = unit * ([1, 2, 5].find((times) => times * unit >= rough) ?? 10);
  const first = Math.floor(least / step + 1e-9);
  const steps = Math.max(1, Math.ceil(most / step - 1e-9) - first);
  return {
    ticks: Array.from({ length: steps + 1 }, (_, index) => Number(((first + index) * step).toPrecision(12))),
    place: (value) => (value / step - first) / steps,
  };
}

const TIME_STEPS = [
  ...[1, 2, 5, 10, 15, 30].flatMap((count) => [count * SECOND, count * MINUTE]),
  ...[1, 2, 3, 6, 12].map((count) => count * HOUR),
].sort((a, b) => a - b);

/** Round times along the axis, clear of its ends. Midnight is shown as its date. */
export function timeTicks(axis: Axis, most: number): { place: number; label: string }[] {
  const { start, end } = spanOf(axis);
  const least = (end - start) / most;
  const step = TIME_STEPS.find((each) => each >= least) ?? Math.ceil(least / DAY) * DAY;
  return Array.from({ length: most + 1 }, (_, index) => (Math.ceil(start / step) + index) * step)
    .map((time) => ({
      place: placeOf(axis, time),
      label: time % DAY === 0 ? dayOf(time) : clockOf(time, step < MINUTE),
    }))
    .filter(({ place }) => place > 0.02 && place < 0.98);
}

/** Each stretch of equal neighbours. */
export function runsOf<T>(items: readonly T[]): { item: T; first: number; length: number }[] {
  const runs: { item: T; first: number; length: number }[] = [];
  items.forEach((item, first) => {
    const last = runs.at(-1);
    if (last && last.item === item) last.length++;
    else runs.push({ item, first, length: 1 });
  });
  return runs;
}
