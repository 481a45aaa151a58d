// What the times of a file's rows show of a daily cycle, and of the clock that it follows.
import { groupBy, sum } from "../common/collections.js";
import { DAY, floorTo, HOUR, MINUTE, WEEK } from "../common/time.js";
import { localTime } from "../common/time-zone.js";

/** Every zone in use is a whole number of these from UTC. */
export const SLOT = 15 * MINUTE;
/** Enough for both of a year's clock changes. */
export const MOST_DAYS = 400;

export interface Slot {
  start: number;
  rows: number;
}

export interface HourSlot extends Slot {
  /** A column's commonest value, and the rows that have it. */
  hour: number;
  agreeing: number;
}

/** By the start of each UTC day: the share of its rows in each of its hours. */
export type Days = ReadonlyMap<number, number[]>;

const HOURS = Array.from({ length: 24 }, (_, hour) => hour);
const LEAST_DAYS = 7;
/** Rows in fewer hours than this are a batch job's, or have only dates. */
const LEAST_BUSY_HOURS = 8;
const NIGHT_HOURS = 6;
/** A night has at most this much of an even share of the rows, on at least `STEADY` of the days. */
const QUIET = 0.6;
const STEADY = 0.75;
/** One reading of a clock change must leave at most this much of the other's squared error. */
const CLEARLY_BETTER = 0.75;

const wrapped = (hour: number): number => ((hour % 24) + 24) % 24;

/** The share of the hour that starts at `hour`, which need not be whole. */
function at(shares: readonly number[], hour: number): number {
  const first = Math.floor(hour);
  const part = hour - first;
  return (1 - part) * (shares[wrapped(first)] ?? 0) + part * (shares[wrapped(first + 1)] ?? 0);
}

export const hourOf = (time: number): number => Math.floor(wrapped(time / HOUR));

export function latestDays<T extends Slot>(slots: readonly T[]): [number, T[]][] {
  return [...groupBy(slots, ({ start }) => floorTo(start, DAY))].sort(([a], [b]) => a - b).slice(-MOST_DAYS);
}

/** One offset stands for the whole day, which is wrong only for part of the day of a clock change. */
export function offsetOn(day: number, zone: string): number {
  const noon = day + DAY / 2;
  return localTime(noon, zone) - noon;
}

export function daysOf(slots: readonly Slot[]): Days {
  return new Map(
    latestDays(slots).map(([day, own]) => {
      const total = sum(own.map(({ rows }) => rows));
      const byHour = groupBy(own, ({ start }) => hourOf(start));
      return [day, HOURS.map((hour) => sum(byHour.get(hour)?.map(({ rows }) => rows) ?? []) / total)];
    }),
  );
}

/** The mean day, on a zone's clock. */
function meanDay(days: Days, zone: string): number[] {
  const shifted = [...days].map(([day, shares]) => ({ shares, by: offsetOn(day, zone) / HOUR }));
  return HOURS.map((hour) => sum(shifted.map(({ shares, by }) => at(shares, hour - by))) / days.size);
}

/** The middle of the quiet hours on a zone's clock, from 0 to 24. The quieter an hour, the more it counts. */
export function quietHour(days: Days, zone: string): number {
  const mean = meanDay(days, zone);
  const along = (axis: (angle: number) => number): number =>
    sum(mean.map((share, hour) => Math.max(0, 1 / 24 - share) ** 2 * axis(((hour + 0.5) * Math.PI) / 12)));
  return wrapped((Math.atan2(along(Math.sin), along(Math.cos)) * 12) / Math.PI);
}

/** Why the rows show no daily cycle of people's making; undefined if they show one. */
export function whyNoCycle(days: Days): string | undefined {
  if (days.size < LEAST_DAYS) return "the rows cover less than a week";
  if (meanDay(days, "UTC").filter((share) => share > 0.01).length < LEAST_BUSY_HOURS)
    return "the rows fall in only a few hours of the day";
  const first = Math.round(quietHour(days, "UTC") - NIGHT_HOURS / 2);
  const night = HOURS.slice(0, NIGHT_HOURS).map((hour) => first + hour);
  const quiet = [...days.values()].filter(
    (shares) => sum(night.map((hour) => at(shares, hour))) <= (QUIET * NIGHT_HOURS) / 24,
  );
  return quiet.length >= STEADY * days.size ? undefined : "the number of rows has no daily cycle";
}

/** Compares each of the six days after a clock change with the same weekday before it. */
function cycleMoved(days: Days, change: number, hours: number): boolean | undefined {
  const pairs = [1, 2, 3, 4, 5, 6].flatMap((later) => {
    const [before, after] = [days.get(change + later * DAY - WEEK), days.get(change + later * DAY)];
    if (!before || !after) return [];
    const error = (by: number): number =>
      sum(after.map((share, hour) => (share - at(before, hour + by)) ** 2));
    return { moved: error(hours), still: error(0) };
  });
  const wins = (one: "moved" | "still", other: "moved" | "still"): boolean =>
    pairs.filter((pair) => pair[one] < pair[other]).length >= 5 &&
    sum(pairs.map((pair) => pair[one])) <= CLEARLY_BETTER * sum(pairs.map((pair) => pair[other]));
  if (wins("moved", "still")) return true;
  return wins("still", "moved") ? false : undefined;
}

/** A zone's clock changes among the days, and whether the cycle moved with each, where that can be told. */
export function clockChanges(days: Days, zone: string): { day: number; moved: boolean | undefined }[] {
  return [...days.keys()].flatMap((day) => {
    const hours = Math.round((offsetOn(day, zone) - offsetOn(day - DAY, zone)) / HOUR);
    return hours === 0 ? [] : { day, moved: cycleMoved(days, day, hours) };
  });
}
