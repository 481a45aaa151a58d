import { mean, median } from "simple-statistics";
import { groupBy, joined } from "../common/collections.js";
import { DAY, floorTo, type Span, WEEK } from "../common/time.js";
import type { Signal } from "../detectors/signal.js";
import { type Clock, learnSeasonality, type Seasonality, slotTime } from "./cycle.js";
import type { Point } from "./history.js";
import { type Residual, type Spread, spreadOf } from "./spread.js";

/** What one series' accepted windows come to. */
export interface Fit {
  seasonality: Seasonality;
  /** Whether nothing is expected at a time; see `Signal.recurs`. */
  isIdle?: ((time: number) => boolean) | undefined;
  /** What the latest source of windows adds to the seasonal centre. */
  level: number;
  /** Around those two. */
  spread: Spread;
  /** Around the latest windows' level; only for a signal that is compared with it. */
  steps?: Spread | undefined;
  mean: number;
  /** The median of the points' standard errors. */
  error: number;
  count: number;
  /** How much time the baseline's points cover, and when production's begin. */
  baselineTime: number;
  productionStart: number;
}

/** How many of the latest windows set a level. A median of three ignores one odd window and still follows a trend. */
export const LEVEL_WINDOWS = 3;

/** The median of `LEVEL_WINDOWS` values. It is needed too often to sort for. */
export function levelOf([a = 0, b = 0, c = 0]: readonly number[]): number {
  return Math.max(Math.min(a, b), Math.min(Math.max(a, b), c));
}

/** With fewer, nothing is usual yet. */
export const MIN_WINDOWS = 3;
/** Production's own cycle replaces the baseline's once each weekday has been seen this often. */
const OWN_CYCLE = 3 * WEEK;
/** A baseline that is idle in more of its windows is too thin a sample to show the cycle of a count. */
const MIN_BUSY = 0.15;

/** In a history of fewer windows, a count this many times as far out as most is left out of the spread. */
const YOUNG = { windows: 24, odd: 5 };

/** The time that some spans cover, in order. Whole days between them that have none do not count. */
export function timeCovered(spans: readonly Span[]): number {
  const [first, last] = [spans[0], spans.at(-1)];
  if (!first || !last) return 0;
  const length = Math.max(DAY, first.end - first.start);
  const periods = new Set(spans.map(({ start }) => floorTo(start, length))).size;
  return Math.min(last.end - first.start, periods * length);
}

/** A level that moves with the seasons would blur the cycle, so each week's own is taken out: Tukey's median polish. */
function aroundLevels(points: readonly Point[], clock: Clock): Seasonality {
  const weeks = [
    ...groupBy(points, ({ start, baseline }) => floorTo(start, WEEK) + Number(baseline)).values(),
  ].map((some) => some.map((point) => ({ at: slotTime(point, clock), value: point.value })));
  const polish = (known?: Seasonality): Seasonality => {
    const samples = weeks.map((week) => {
      const level = median(week.map(({ at, value }) => value - (known?.at(at).centre ?? 0)));
      return week.map(({ at, value }) => ({ at, value: value - level }));
    });
    return learnSeasonality(joined(samples), clock);
  };
  return polish(polish());
}

/** Among a few counts, one from a window that traffic ended inside would widen the range until silence fits in it. */
function withoutOddOnes(residuals: Residual[]): Residual[] {
  if (residuals.length >= YOUNG.windows) return residuals;
  const typical = median(residuals.map(({ value, error }) => Math.hypot(value, error)));
  return residuals.filter(({ value }) => Math.abs(value) <= YOUNG.odd * typical);
}

function stepsOf(residuals: readonly Residual[]): Residual[] {
  const values = residuals.map(({ value }) => value);
  return residuals.slice(LEVEL_WINDOWS).map(({ value, error }, index) => ({
    value: value - levelOf(values.slice(index, index + LEVEL_WINDOWS)),
    error,
  }));
}

/** The points that show a count's cycle, flagged ones included, and the times at which it is idle. */
function schedule(
  accepted: readonly Point[],
  all: readonly Point[],
  idle: number,
  clock: Clock,
): { shaping: readonly Point[]; isIdle(time: number): boolean } {
  const [trained, production] = [
    all.filter(({ baseline }) => baseline),
    all.filter(({ baseline }) => !baseline),
  ];
  const telling = trained.filter(({ error }) => error <= idle).length >= MIN_BUSY * trained.length;
  const shaping = telling && timeCovered(production) < OWN_CYCLE ? all : production;
  const errorsOf = (points: readonly Point[]): Seasonality =>
    learnSeasonality(
      points.map((point) => ({ at: slotTime(point, clock), value: point.error })),
      clock,
    );
  const recurring = errorsOf(shaping);
  // Without a cycle, a long silence is an outage and no time of day.
  const errors =
    recurring.cycle === "none"
      ? errorsOf(accepted.filter(({ baseline }) => !baseline || shaping === all))
      : recurring;
  return { shaping, isIdle: (time) => errors.at(time).centre > idle };
}

/** `learned` are the points to learn from, among `all`. Undefined with too few. */
export function fitSeries(
  learned: readonly Point[],
  all: readonly Point[],
  { recent = false, recurs }: Pick<Signal, "recent" | "recurs">,
  clock: Clock,
): Fit | undefined {
  if (learned.length < MIN_WINDOWS) return undefined;
  const { isIdle, shaping: cyclic } = recurs
    ? schedule(learned, all, recurs.idle, clock)
    : { shaping: learned, isIdle: undefined };
  const busy = (points: readonly Point[]): readonly Point[] =>
    isIdle ? points.filter((point) => !isIdle(slotTime(point, clock))) : points;
  const [accepted, shaping] = [busy(learned), busy(cyclic)];
  if (Math.min(accepted.length, shaping.length) < MIN_WINDOWS) return undefined;
  const seasonality = recent
    ? aroundLevels(shaping, clock)
    : learnSeasonality(
        shaping.map((point) => ({ at: slotTime(point, clock), value: point.value })),
        clock,
      );
  const residualOf = (point: Point): Residual => {
    const { centre, samples } = seasonality.at(slotTime(point, clock));
    // A point lies nearer to a centre that it had a part in.
    const correction = recent ? 1 : samples / (samples - 1);
    return { value: (point.value - centre) * correction, error: point.error };
  };
  const sources = [...groupBy(accepted, ({ baseline }) => baseline).values()].map((some) =>
    some.map(residualOf),
  );
  // A baseline may be a sample of the traffic, or of another season, so each source has its own level.
  const levels = sources.map((residuals) => (recent ? median(residuals.map(({ value }) => value)) : 0));
  const levelled = joined(
    sources.map((residuals, source) =>
      residuals.map(({ value, error }) => ({ value: value - (levels[source] ?? 0), error })),
    ),
  );
  const steps = recent ? joined(sources.map(stepsOf)) : [];
  const measure = (residuals: Residual[]): Spread => spreadOf(recurs ? withoutOddOnes(residuals) : residuals);
  return {
    seasonality,
    isIdle,
    level: levels.at(-1) ?? 0,
    spread: measure(levelled),
    steps: steps.length >= MIN_WINDOWS ? measure(steps) : undefined,
    mean: mean(accepted.map(({ value }) => value)),
    error: median(accepted.map(({ error }) => error)),
    count: accepted.length,
    baselineTime: timeCovered(cyclic.filter(({ baseline }) => baseline)),
    productionStart: learned.find(({ baseline }) => !baseline)?.start ?? Number.POSITIVE_INFINITY,
  };
}
