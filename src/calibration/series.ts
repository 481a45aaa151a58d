import { median } from "simple-statistics";
import type { Span } from "../common/time.js";
import type { Effect, Signal } from "../detectors/signal.js";
import { type Clock, slotTime, slotTimes } from "./cycle.js";
import { covers, DISMISSAL_MARGIN, type Dismissal } from "./feedback.js";
import { type Fit, fitSeries, LEVEL_WINDOWS, levelOf, MIN_WINDOWS } from "./fit.js";
import type { History, Point, State } from "./history.js";
import { marginOf, type Spread, widened } from "./spread.js";

/** What is usual for one signal in one window, on the signal's scale. */
export interface Range {
  centre: number;
  centres: [low: number, high: number];
  low: number;
  high: number;
  seasonal: number | undefined;
  /** How far ordinary windows stray, over what matters. From 1 on, the number wanders. */
  straying: number;
}

/** A fit is made afresh once the history has grown by this share, so its cost for each window stays level. */
const REFIT = 0.1;
/** A series wanders when this many of its deviations matter. */
const WANDERING = 3;

/** In standard errors. */
const SAME_AGAIN = 4;

const isFlagged = ({ state }: Point): boolean => state !== "usual";

const isAccepted = ({ state }: Point): boolean => state === "usual" || state === "learned";

/** A value that reaches over several windows shares its rows with the latest ones, which would excuse it. */
function withoutOverlap(points: Point[], reach: number): Point[] {
  const last = points.at(-1);
  if (!last || last.baseline) return points;
  const next = 2 * last.end - last.start;
  return points.filter(
    ({ baseline, end }) => baseline || end <= next - reach || reach <= last.end - last.start,
  );
}

/**
 * Dismissed values have a place of their own in the range. Counted as spread, with those that follow them, they
 * would widen it several times as far.
 */
function apartFrom(accepted: Point[], dismissalOf: (point: Point) => Dismissal | undefined): Point[] {
  const first = accepted.findIndex(dismissalOf);
  if (first < MIN_WINDOWS) return accepted;
  const centre = median(accepted.slice(0, first).map(({ value }) => value));
  const distance = ({ value }: Point): number => Math.abs(value - centre);
  const dismissed = median(accepted.filter(dismissalOf).map(distance));
  return accepted.filter(
    (point, index) => index < first || (!dismissalOf(point) && distance(point) < dismissed / 2),
  );
}

/** One signal's history, read in the light of people's feedback. */
export class Series {
  /** The latest effect that the signal showed, for the windows too thin to show it again. */
  lastEffect: Effect | undefined;
  readonly #history: History;
  readonly key: string;
  readonly #clock: Clock;
  readonly #dismissals: readonly Dismissal[];
  #held: { at: number; fit: Fit | undefined; dismissed: { value: number; room: number }[] } | undefined;

  /** `dismissals` are those of the signal's subject. */
  constructor(history: History, key: string, clock: Clock, dismissals: readonly Dismissal[]) {
    this.#history = history;
    this.key = key;
    this.#clock = clock;
    this.#dismissals = dismissals;
  }

  dismissalOf(window: Span): Dismissal | undefined {
    return this.#dismissals.findLast((each) => covers(each, window));
  }

  /** Production's points that end after `since`, newest first. A dismissed one counts as usual. */
  *latest(since?: number): Generator<Point> {
    for (const point of this.#history.latest(this.key, since))
      yield isFlagged(point) && this.dismissalOf(point) ? { ...point, state: "usual" } : point;
  }

  /** The share of the points since a time that are in some states. */
  shareIn(states: readonly State[], since: number): number {
    if (!this.#history.mayBeFlagged(this.key, since)) return 0;
    const points = [...this.latest(since)];
    return points.filter(({ state }) => states.includes(state)).length / (points.length || 1);
  }

  /** The points of the flagged run that leads up to now, newest first. */
  flaggedRun(): Point[] {
    const run: Point[] = [];
    if (!this.#history.mayEndFlagged(this.key)) return run;
    for (const point of this.latest()) {
      if (!isFlagged(point)) break;
      run.push(point);
    }
    return run;
  }

  /** The fit that single windows were last judged by. A week's look must not make one with its own reach. */
  get spread(): Spread | undefined {
    return (this.#held ?? { fit: this.fit() }).fit?.spread;
  }

  fit(options: Pick<Signal, "recent" | "recurs" | "reach"> = {}): Fit | undefined {
    const added = this.#history.added(this.key);
    const held = this.#held;
    const [newest] = this.#dismissals.length > 0 ? this.#history.latest(this.key) : [];
    // What a person has dismissed is learned at once.
    const allowed = newest && this.dismissalOf(newest) ? 0 : REFIT * (held?.fit?.count ?? 0);
    if (held && added - held.at <= allowed) return held.fit;
    const points = withoutOverlap(this.#history.points(this.key), options.reach ?? 0);
    // An outage that is still going on must not pass for a time of day.
    const all = options.recurs
      ? points.slice(0, points.length - this.flaggedRun().filter(({ state }) => state !== "learned").length)
      : points;
    const dismissalOf = (point: Point): Dismissal | undefined =>
      isFlagged(point) && !point.baseline ? this.dismissalOf(point) : undefined;
    const lastUsual = all.findLastIndex((point) => !isFlagged(point));
    const accepted = all.filter(
      (point, index) =>
        isAccepted(point) ||
        (point.state === "provisional" && index < lastUsual && !options.recurs) ||
        dismissalOf(point) !== undefined,
    );
    const normal = this.#dismissals.findLast(
      (each) => each.verdict === "expected" && accepted.some((point) => dismissalOf(point) === each),
    );
    const since = normal ? accepted.slice(accepted.findIndex((point) => dismissalOf(point) === normal)) : [];
    const fit = fitSeries(
      since.length >= MIN_WINDOWS && !options.recent ? since : apartFrom(accepted, dismissalOf),
      all,
      options,
      this.#clock,
    );
    const dismissed = accepted.filter(dismissalOf).flatMap((point) => {
      const { verdict } = dismissalOf(point) ?? {};
      return verdict && !options.recent ? [{ value: point.value, room: DISMISSAL_MARGIN[verdict] }] : [];
    });
    this.#held = { at: added, fit, dismissed };
    return fit;
  }

  /** Undefined until there are enough windows to say. */
  rangeOf(signal: Signal, window: Span, sensitivity: number): Range | undefined {
    const fit = this.fit(signal);
    const level = fit && signal.recent ? this.#levelBefore(window, fit) : { value: 0, age: 0, error: 0 };
    if (!fit || !level || (fit.isIdle && slotTimes(window, this.#clock).some(fit.isIdle))) return undefined;
    const { seasonality, spread, steps } = fit;
    const centreAt = (time: number): number => seasonality.at(time).centre + level.value;
    const centre = centreAt(slotTime(window, this.#clock));
    const centres: Range["centres"] = [centre, centre];
    for (const time of seasonality.cycle === "none" ? [] : slotTimes(window, this.#clock)) {
      centres[0] = Math.min(centres[0], centreAt(time));
      centres[1] = Math.max(centres[1], centreAt(time));
    }
    const error = Math.max(signal.error, level.error);
    const age = signal.recurs && this.flaggedRun().length > 0 ? 0 : level.age;
    // An old level is worth less, as in a random walk, until it says no more than the whole history does.
    const ofLevel = steps && marginOf(widened(steps, Math.sqrt(1 + age)), error);
    const widest = Math.max(marginOf(spread, error), steps ? marginOf(steps, error) : 0);
    const margin = Math.min(ofLevel ?? widest, widest) / sensitivity;
    let low = centres[0] - margin;
    let high = signal.leeway
      ? Math.max(centres[1] + margin, signal.leeway / sensitivity)
      : centres[1] + margin;
    for (const { value, room } of this.#held?.dismissed ?? []) {
      // A dismissed value must be usual when it comes again with other noise.
      const reach = Math.max(room * margin, SAME_AGAIN * signal.error);
      [low, high] = [Math.min(low, value - reach), Math.max(high, value + reach)];
    }
    return {
      centre,
      centres,
      low,
      high,
      seasonal: seasonality.cycle === "none" ? undefined : centre - level.value + fit.level,
      straying: Math.max(signal.leeway ?? 0, WANDERING * (steps ?? spread).sureExcess) / signal.matters,
    };
  }

  /** The level of the latest accepted windows, and how many windows have gone by since. */
  #levelBefore(
    window: Span,
    { seasonality, isIdle }: Fit,
  ): { value: number; age: number; error: number } | undefined {
    const latest: Point[] = [];
    for (const point of this.latest()) {
      const busy = !isIdle?.(slotTime(point, this.#clock));
      if (busy && point.end <= window.start && isAccepted(point)) latest.push(point);
      if (latest.length < LEVEL_WINDOWS) continue;
      const value = levelOf(
        latest.map((each) => each.value - seasonality.at(slotTime(each, this.#clock)).centre),
      );
      const error = levelOf(latest.map((each) => each.error));
      return { value, error, age: (window.start - (latest[0] as Point).end) / (window.end - window.start) };
    }
    return undefined;
  }
}
