import { entry } from "../common/collections.js";
import { floorTo, HOUR, type Span } from "../common/time.js";

const STATES = ["usual", "learned", "provisional", "flagged", "broken"] as const;

/**
 * What became of a value. `usual` was not flagged. `learned` was flagged and is learned from all the same.
 * `provisional` was doubtful, or flagged during the warm-up, and is learned from once it has passed. `flagged` and
 * `broken` are not learned from.
 */
export type State = (typeof STATES)[number];

/** One signal in one window, on the signal's scale. */
export interface Reading {
  /** See `seriesKey`. */
  key: string;
  value: number;
  error: number;
  state: State;
}

interface Origin extends Span {
  /** Whether the rows are the baseline's, and not production's. */
  baseline: boolean;
  version: string;
  rows: number;
  /** Whether the model had been found steady by then, which ends its warm-up for good. */
  steady?: boolean | undefined;
  /** The ids of the feedback that stood when it was judged. */
  feedback: readonly string[];
}

/** All that is remembered of one window. */
export interface WindowRecord extends Origin {
  readings: Reading[];
}

export interface Point extends Span, Omit<Reading, "key"> {
  baseline: boolean;
}

/** Typed arrays, by each series' place, since a model holds thousands of windows. An absent value is NaN. */
interface Packed extends Origin {
  values: Float32Array;
  errors: Float32Array;
  states: Uint8Array;
}

/** Eight weeks of hours. It bounds memory and the cost of a fit. */
export const MAX_WINDOWS = 1344;
/** Of windows shorter than an hour, so many of the latest are kept, and one an hour before that. */
export const RECENT_WINDOWS = 48;

export function seriesKey(detector: string, subject: string, metric: string): string {
  return `${detector}\n${subject}\n${metric}`;
}

export function subjectOf(key: string): string {
  return key.slice(key.indexOf("\n") + 1, key.lastIndexOf("\n"));
}

function pointOf({ start, end, baseline, values, errors, states }: Packed, place: number): Point | undefined {
  const value = values[place] ?? Number.NaN;
  if (Number.isNaN(value)) return undefined;
  return {
    start,
    end,
    baseline,
    value,
    error: errors[place] ?? 0,
    state: STATES[states[place] ?? 0] ?? "usual",
  };
}

/** Every signal's values in the baseline's windows and in production's. Records are added in order. */
export class History {
  readonly #places = new Map<string, number>();
  #baseline: Packed[] = [];
  #production: Packed[] = [];
  /** By each series' place: the points ever added, and the end of the last one that was flagged. */
  readonly #added: number[] = [];
  readonly #flaggedUntil: number[] = [];

  get baseline(): readonly Origin[] {
    return this.#baseline;
  }

  get production(): readonly Origin[] {
    return this.#production;
  }

  /** How many points a series has ever been given, so that a fit can tell how old it is. */
  added(key: string): number {
    return this.#added[this.#places.get(key) ?? -1] ?? 0;
  }

  /** False if no point of a series that ends after a time was flagged. It spares reading them. */
  mayBeFlagged(key: string, since: number): boolean {
    return (this.#flaggedUntil[this.#places.get(key) ?? -1] ?? since) > since;
  }

  /** False if the series' newest point is surely usual. It spares reading any. */
  mayEndFlagged(key: string): boolean {
    const [place = -1, last] = [this.#places.get(key), this.#production.at(-1)];
    if (this.#flaggedUntil[place] === undefined) return false;
    return last?.states[place] !== 0 || Number.isNaN(last.values[place]);
  }

  add({ start, end, baseline, version, rows, steady, feedback, readings }: WindowRecord): void {
    const places = readings.map(({ key }) => entry(this.#places, key, () => this.#places.size));
    const { size } = this.#places;
    const packed: Packed = {
      start,
      end,
      baseline,
      version,
      rows,
      steady,
      feedback,
      values: new Float32Array(size).fill(Number.NaN),
      errors: new Float32Array(size),
      states: new Uint8Array(size),
    };
    readings.forEach(({ value, error, state }, index) => {
      const place = places[index] as number;
      packed.values[place] = value;
      packed.errors[place] = error;
      packed.states[place] = STATES.indexOf(state);
      this.#added[place] = (this.#added[place] ?? 0) + 1;
      if (state !== "usual") this.#flaggedUntil[place] = end;
    });
    (baseline ? this.#baseline : this.#production).push(packed);
    this.#trim();
  }

  /** Drops production's records from the first one that passes a test. Says whether there was one. */
  forgetFrom(test: (record: Origin) => boolean): boolean {
    const first = this.#production.findIndex(test);
    if (first !== -1) this.#production.length = first;
    return first !== -1;
  }

  /** The baseline's points, then production's, oldest first. */
  points(key: string): Point[] {
    const place = this.#places.get(key);
    if (place === undefined) return [];
    const points: Point[] = [];
    for (const records of [this.#baseline, this.#production])
      for (const record of records) {
        const point = pointOf(record, place);
        if (point) points.push(point);
      }
    return points;
  }

  /** Production's points that end after `since`, newest first. */
  *latest(key: string, since = Number.NEGATIVE_INFINITY): Generator<Point> {
    const place = this.#places.get(key);
    if (place === undefined) return;
    for (let at = this.#production.length - 1; at >= 0; at--) {
      const record = this.#production[at] as Packed;
      if (record.end <= since) return;
      const point = pointOf(record, place);
      if (point) yield point;
    }
  }

  /** The first record always stays: it dates the history. */
  #trim(): void {
    const records = this.#production;
    const at = records.length - 1 - RECENT_WINDOWS;
    const [older, aged] = [records[at - 1], records[at]];
    if (older && aged && floorTo(older.end, HOUR) === floorTo(aged.end, HOUR)) records.splice(at, 1);
    if (records.length > MAX_WINDOWS) records.splice(1, 1);
  }
}

/**
 * A model `wanders` when some number of its ordinary windows strays by enough to matter, as in nearly all real
 * traffic. It is `steady` when every window so far has looked like the whole baseline: a baseline mixes all
 * times, so such a model has no cycle or bad day still to learn.
 */
export type Stability = "steady" | "wanders" | "unknown";

/** Single windows tell what is usual. Whole weeks tell decay from a bad day. */
export type Level = "windows" | "weeks";
