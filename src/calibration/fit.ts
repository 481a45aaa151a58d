import { median } from "simple-statistics";
import { groupBy, sum } from "../common/collections.js";
import { DAY, floorTo, type Span, WEEK } from "../common/time.js";
import type { Signal } from "../detectors/signal.js";
import { type Clock, learnSeasonality, type Seasonality, slotTime } from "./cycle.js";
import type { Point } from "./history.js";
import { type Residual, type Spread, spreadOf } from "./spread.js";

/** What one series' accepted windows come to. */
export interface Fit {
  seasonality: Seasonality;
  /** What the latest source of windows adds to the seasonal centre. */
  level: number;
  /** Around those two. */
  spread: Spread;
  /** Around the latest windows' level; only for a signal that is compared with it. */
  steps?: Spread | undefined;
  mean: number;
  count: number;
  /** How much time the baseline's points cover, and when production's begin. */
  baselineTime: number;
  productionStart: number;
}

/** How many of the latest windows set a level. A median of three ignores one odd window and still follows a trend. */
export const LEVEL_WINDOWS = 3;
/** With fewer, nothing is usual yet. */
export const MIN_WINDOWS = 3;
/** Production's own cycle replaces the baseline's once each weekday has been seen this often. */
const OWN_CYCLE = 3 * WEEK;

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
    const samples = weeks.flatMap((week) => {
      const level = median(week.map(({ at, value }) => value - (known?.at(at).centre ?? 0)));
      return week.map(({ at, value }) => ({ at, value: value - level }));
    });
    return learnSeasonality(samples, clock);
  };
  return polish(polish());
}

function stepsOf(residuals: readonly Residual[]): Residual[] {
  return residuals.slice(LEVEL_WINDOWS).map(({ value, error }, index) => {
    const level = median(residuals.slice(index, index + LEVEL_WINDOWS).map((each) => each.value));
    return { value: value - level, error };
  });
}

function cycleSources(accepted: readonly Point[], all: readonly Point[], recurs: boolean): readonly Point[] {
  if (!recurs) return accepted;
  const production = all.filter(({ baseline }) => !baseline);
  return timeCovered(production) >= OWN_CYCLE ? production : all;
}

/** `accepted` are the points to learn from, among `all`. Undefined with too few. */
export function fitSeries(
  accepted: readonly Point[],
  all: readonly Point[],
  { recent = false, recurs = false }: Pick<Signal, "recent" | "recurs">,
  clock: Clock,
): Fit | undefined {
  if (accepted.length < MIN_WINDOWS) return undefined;
  const shaping = cycleSources(accepted, all, recurs);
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
  const levelled = sources.flatMap((residuals, source) =>
    residuals.map(({ value, error }) => ({ value: value - (levels[source] ?? 0), error })),
  );
  const steps = recent ? sources.flatMap(stepsOf) : [];
  return {
    seasonality,
    level: levels.at(-1) ?? 0,
    spread: spreadOf(levelled),
    steps: steps.length >= MIN_WINDOWS ? spreadOf(steps) : undefined,
    mean: sum(accepted.map(({ value }) => value)) / accepted.length,
    count: accepted.length,
    baselineTime: timeCovered(accepted.filter(({ baseline }) => baseline)),
    productionStart: accepted.find(({ baseline }) => !baseline)?.start ?? Number.POSITIVE_INFINITY,
  };
}
