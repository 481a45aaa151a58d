import { floorTo, MINUTE } from "../../common/time.js";
import type { Kind, StateRecord } from "../../store/repos/state.js";
import type { Minute } from "./table-reader.js";

/** How far a table has been read. Rows can be written late, so the minutes within the overlap are watched for a change. */
export interface Watermark extends StateRecord {
  /** The newest minute that has been read; null before the first. */
  newest: number | null;
  read: Minute[];
}

export const WATERMARKS: Kind<Watermark> = { name: "watermark", isOpen: () => true };

/** It bounds a scratch file, and the work that a kill repeats. */
const ROWS_PER_STEP = 100_000;

/** The time from which the table is looked at; null for all of it. */
export function lookFrom({ newest }: Watermark, overlap: number): number | null {
  return newest === null ? null : Math.max(0, floorTo(newest - overlap, MINUTE));
}

/** The minutes that are new or have changed, in the steps that they are read in. */
export function stepsToRead({ read }: Watermark, minutes: readonly Minute[]): Minute[][] {
  const known = new Set(read.map(({ start, fingerprint }) => `${start} ${fingerprint}`));
  const steps: Minute[][] = [];
  let rows = Number.POSITIVE_INFINITY;
  for (const minute of minutes.filter(({ start, fingerprint }) => !known.has(`${start} ${fingerprint}`))) {
    if (rows >= ROWS_PER_STEP) [rows] = [0, steps.push([])];
    steps.at(-1)?.push(minute);
    rows += minute.rows;
  }
  return steps;
}

/** A row from the future must not carry the watermark past the rows that are still to come. */
export function afterReading(
  mark: Watermark,
  step: readonly Minute[],
  overlap: number,
  now: number,
): Watermark {
  const newest = step.reduce(
    (most, { start }) => (start <= now ? Math.max(most, start) : most),
    mark.newest ?? 0,
  );
  const from = lookFrom({ ...mark, newest }, overlap) ?? 0;
  const read = new Map([...mark.read, ...step].map((minute) => [minute.start, minute]));
  return { ...mark, newest, read: [...read.values()].filter(({ start }) => start >= from) };
}
