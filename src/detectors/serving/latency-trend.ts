import { linearRegression, mean, median } from "simple-statistics";
import { sum } from "../../common/collections.js";
import type { Verdict } from "../../common/finding.js";
import { formatChange } from "../../common/text.js";
import { DAY, formatDuration, HOUR, type Span, WEEK } from "../../common/time.js";
import { studentTail } from "../../stats/tails.js";
import type { PastValue } from "../detector.js";

/** How many of the latest windows a climb is looked for in, and how many days at this time of day. */
const REACHES = { windows: [12, 24, 48], days: 8 };
/** The weight that the decayed average gives each new point. */
const DECAY = 0.4;
/** The least share of the whole slope that each half must have. A single step leaves one half flat. */
const MIN_HALF_SLOPE = 0.4;

/** A time, from now, and the logarithm of p50. */
type Point = [time: number, level: number];

interface Question {
  p50: number;
  window: Span;
  /** The logarithm of p50 in earlier windows. */
  past: readonly PastValue[];
  /** The baseline's p50 at this time of day, if the baseline saw this time of day. */
  expected: number | null;
  limit: number;
  significance: number;
}

/** A steady rise of at least `limit`, to a level that far above `usual`; both are logarithms. */
function climbIn(points: Point[], usual: number, limit: number, significance: number) {
  const { m: slope, b: fittedNow } = linearRegression(points);
  const [since = 0, first = 0] = points[0] ?? [];
  const from = fittedNow + slope * since;
  const decayed = points.reduce((average, [, level]) => average + DECAY * (level - average), first);
  const to = Math.min(decayed, points.at(-1)?.[1] ?? decayed);
  if (Math.min(to - from, to - usual) < limit) return undefined;

  const halves = [points.slice(0, points.length >> 1), points.slice(points.length >> 1)];
  if (halves.some((half) => linearRegression(half).m < MIN_HALF_SLOPE * slope)) return undefined;
  const degrees = points.length - 2;
  const noise = Math.sqrt(
    sum(points.map(([time, level]) => (level - fittedNow - slope * time) ** 2)) / degrees,
  );
  const middle = mean(points.map(([time]) => time));
  const spread = Math.sqrt(sum(points.map(([time]) => (time - middle) ** 2)));
  const t = Math.min(slope * spread, to - usual) / noise;
  return studentTail(t, degrees) <= significance ? { from, to, length: -since } : undefined;
}

/** A morning's ramp is a climb too, so one counts only if it ends above what this time of day is known to bring. */
export function latencyTrend({
  p50,
  window,
  past,
  expected,
  limit,
  significance,
}: Question): Verdict | undefined {
  const length = window.end - window.start;
  const daysBack = (days: number): PastValue[] => {
    const near = ({ end }: PastValue): boolean =>
      Math.abs(end + days * DAY - window.end) <= Math.max(length, HOUR) / 2;
    const found = length > DAY ? undefined : past.findLast(near);
    return found ? [found] : [];
  };
  const days = [7, 6, 5, 4, 3, 2, 1].flatMap(daysBack);
  const [lastWeek = 0] = daysBack(WEEK / DAY).map(({ value }) => Math.exp(value));
  const usual = Math.max(
    expected ?? 0,
    lastWeek,
    days.length > 0 ? Math.exp(median(days.map(({ value }) => value))) : 0,
  );
  if (usual === 0 || p50 === 0) return undefined;

  const series = (earlier: readonly PastValue[], count: number): Point[] => [
    ...earlier.slice(1 - count).map(({ end, value }): Point => [end - window.end, value]),
    [0, Math.log(p50)],
  ];
  const recent = past.filter(({ end }) => end > window.start - Math.max(...REACHES.windows) * length);
  const looks = [
    ...REACHES.windows.map((count) => ({ points: series(recent, count), above: usual })),
    // Days are already matched by the hour, which leaves only the weekly cycle to rule out.
    { points: series(days, REACHES.days), above: lastWeek || usual },
  ];
  for (const { points, above } of looks.filter((look) => look.points.length >= REACHES.days)) {
    const climb = climbIn(points, Math.log(above), Math.log(limit), significance / looks.length);
    if (!climb) continue;
    const change = formatChange(Math.exp(climb.from), Math.exp(climb.to));
    const reason = `is climbing: p50 ${change} ms over ${formatDuration(climb.length)} (limit ${limit}×)`;
    return { status: "warning", reason };
  }
  return undefined;
}
