import { median } from "simple-statistics";
import { DAY, floorTo, HOUR, MINUTE, type Span, WEEK } from "../common/time.js";

/** Rows further apart than this are in different bursts. */
export const BURST_GAP = 15 * MINUTE;

const LEAST_RUNS = 4;
/** A run is brief beside the time between runs, and begins about this near to its time. */
export const SHARE_OF_PERIOD = 1 / 8;
const ON_TIME = 0.8;
const LEAST_ROWS = 20;
const PERIODS = [1, 2, 3, 4, 6, 8, 12, 24].map((hours) => hours * HOUR).concat(WEEK);

function cronOf(time: number, period: number): string {
  const at = new Date(time);
  const [minute, hour, every] = [at.getUTCMinutes(), at.getUTCHours(), period / HOUR];
  if (period >= DAY) return `${minute} ${hour} * * ${period === WEEK ? at.getUTCDay() : "*"}`;
  return `${minute} ${every === 1 ? "*" : `${hour % every}-23/${every}`} * * *`;
}

/** The cron schedule, by the bursts' own clock, of a log that was written in regular runs; undefined for any other. */
export function guessSchedule(bursts: readonly (Span & { rows: number })[]): string | undefined {
  if (bursts.length < LEAST_RUNS || median(bursts.map(({ rows }) => rows)) < LEAST_ROWS) return undefined;
  const starts = bursts.map(({ start }) => start);
  const gap = median(starts.slice(1).map((start, index) => start - (starts[index] as number)));
  const period = PERIODS.find((each) => Math.abs(each - gap) < SHARE_OF_PERIOD * each);
  if (!period || median(bursts.map(({ start, end }) => end - start)) > SHARE_OF_PERIOD * period)
    return undefined;
  const [first = 0] = starts;
  const offsets = starts.map((start) => start - first - period * Math.round((start - first) / period));
  const usual = median(offsets);
  const onTime = offsets.filter((offset) => Math.abs(offset - usual) < SHARE_OF_PERIOD * period);
  return onTime.length < ON_TIME * starts.length ? undefined : cronOf(floorTo(first + usual, MINUTE), period);
}
