import type { Verdict } from "../../common/finding.js";
import { formatChange, formatNumber, plural } from "../../common/text.js";
import { DAY } from "../../common/time.js";
import { type Histogram, quantile, total } from "../../stats/histogram.js";
import { LOG } from "../../stats/scale.js";
import { binomialTail } from "../../stats/tails.js";
import { numericOf, type Summary } from "../../summary/summary.js";
import type { Detector, Evidence, SignalHistory } from "../detector.js";
import { type Effect, effectOf, type Measurement, type Signal, type Usual, uncalibrated } from "../signal.js";
import { latencyTrend } from "./latency-trend.js";
import { MIN_ROWS } from "./min-rows.js";

const LEVELS = { p50: 0.5, p95: 0.95, p99: 0.99 };
const NAMES = ["p50", "p95", "p99"] as const;
/** Each percentile against its usual value and against its objective, and the trend. */
const TESTS = 2 * NAMES.length + 1;
/** A percentile is a yardstick only with this many values above it. */
const MIN_TAIL = 5;
/** The share of slow requests may wobble this much: enough to tip a percentile from cache hits to misses. */
const TAIL_WOBBLE = 1.2;

type Name = (typeof NAMES)[number];

/** What a percentile is a multiple of. */
interface Yardstick {
  value: number;
  from: string;
}

/** One window's latencies. */
interface Latencies {
  subject: string;
  now: Histogram;
  evidence: Evidence;
}

/** Each bucket's values stand at their mean, so repeated values stay exact. */
function histogramOf({ latency }: Summary): Histogram {
  const buckets = [...(latency ?? [])].sort(([a], [b]) => a - b).map(([, bucket]) => bucket);
  const counts = Float64Array.from([0, ...buckets.flatMap(({ count }) => [count, 0])]);
  const grid = buckets.map(({ count, sum }) => Number((sum / count).toPrecision(12)));
  return { grid, counts, offsets: new Float64Array(counts.length) };
}

/** The chance of so many values above `limit`, were they only `share` of all requests. */
function chanceAbove({ grid, counts }: Histogram, limit: number, share: number): number {
  const first = grid.findIndex((value) => value > limit);
  return first < 0 ? 1 : binomialTail(total(counts.subarray(2 * first + 1)), total(counts), share);
}

/** The baseline's latencies: at this time of day and week, then all of them. */
function baselineHistograms({ baseline, expected }: Evidence): Histogram[] {
  const column = baseline.plan.columns.find(({ role }) => role === "latency");
  return column?.kind === "numeric"
    ? [expected, baseline.summary].map((each) => numericOf(each, column))
    : [];
}

function supports(name: Name, rows: number): boolean {
  return Math.round(rows * (1 - LEVELS[name])) >= MIN_TAIL;
}

function yardstickOf(name: Name, evidence: Evidence, usual: Usual | undefined): Yardstick | undefined {
  const known = baselineHistograms(evidence);
  if (!known.some(({ counts }) => total(counts) >= MIN_ROWS))
    return usual && { value: usual.centres[1], from: "earlier windows" };
  // Too few rows at this time of day for a tail: the whole baseline stands in, unless the few are slower.
  const enough = known.findIndex(({ counts }) => supports(name, total(counts)));
  const values = known.slice(0, enough + 1).map((each) => quantile(each, LEVELS[name]) ?? 0);
  return enough < 0 ? undefined : { value: Math.max(...values), from: "the baseline" };
}

function isSurelyAbove({ now, evidence }: Latencies, limit: number, share: number): boolean {
  return chanceAbove(now, limit, share) <= evidence.settings.drift.significance / TESTS;
}

function missedObjective(latencies: Latencies, name: Name, value: number): Effect | undefined {
  const fixed = latencies.evidence.settings.serving.latency.objective[name];
  if (fixed === undefined || value <= fixed || !isSurelyAbove(latencies, fixed, 1 - LEVELS[name]))
    return undefined;
  const reason = `${latencies.subject} misses its objective: ${name} is ${formatNumber(value)} ms (limit ${fixed} ms)`;
  return { status: "critical", reason };
}

function rise(latencies: Latencies, name: Name, value: number, usual: Usual | undefined): Effect | undefined {
  const { subject, evidence } = latencies;
  const { ratio } = evidence.settings.serving.latency;
  const yardstick = yardstickOf(name, evidence, usual);
  // No ratio can be taken to a latency that was rounded down to 0.
  if (!yardstick || yardstick.value <= 0) return undefined;
  // Past the limit, and surely more than half-way there.
  const status = (["critical", "warning"] as const).find(
    (each) =>
      value >= yardstick.value * ratio[each] &&
      isSurelyAbove(latencies, yardstick.value * Math.sqrt(ratio[each]), (1 - LEVELS[name]) * TAIL_WOBBLE),
  );
  if (!status) return undefined;
  const change = `${name} ${formatChange(yardstick.value, value)} ms, ${formatNumber(value / yardstick.value)}×`;
  const reason = `${subject} rose: ${change} that of ${yardstick.from} (limit ${ratio[status]}×)`;
  return { status, reason, unmistakable: status === "critical" };
}

function signalsOf(latencies: Latencies, name: Name): Signal[] {
  const { now, evidence } = latencies;
  const { ratio } = evidence.settings.serving.latency;
  const [value, rows] = [quantile(now, LEVELS[name]) ?? 0, total(now.counts)];
  const calibrated: Signal = {
    metric: name,
    value: rows >= MIN_ROWS && supports(name, rows) ? value : Number.NaN,
    scale: LOG,
    error: 0.5 / Math.sqrt(rows * (1 - LEVELS[name])),
    matters: Math.log(ratio.warning),
    side: "high",
    kind: "break",
    written: ratio.written === true,
    words: (text) => `${name} ${text} ms`,
    effect: (usual) => rise(latencies, name, value, usual),
  };
  const objective = uncalibrated("objective", { kind: "break", written: true }, () =>
    missedObjective(latencies, name, value),
  );
  return [objective, calibrated];
}

/** A slow climb would be learned as usual, so it is looked for in the values themselves. */
function trendOf({ subject, now, evidence }: Latencies, past: SignalHistory): Effect | undefined {
  const { window, baseline, settings } = evidence;
  if (!window || total(now.counts) < MIN_ROWS) return undefined;
  const [matched] = baselineHistograms(evidence);
  const { start = 0, end = 0 } = baseline.seasonality?.span ?? {};
  const verdict = latencyTrend({
    p50: quantile(now, LEVELS.p50) ?? 0,
    window,
    past: past.values(subject, "p50"),
    expected: matched && end - start >= DAY ? quantile(matched, LEVELS.p50) : null,
    limit: settings.serving.latency.trend,
    significance: settings.drift.significance / TESTS,
  });
  return effectOf(verdict && { ...verdict, reason: `${subject} ${verdict.reason}` });
}

function steady({ now, evidence }: Latencies, from: string | undefined): Verdict {
  const rows = total(now.counts);
  if (rows === 0) return { status: "no_data", reason: "has no values in this window" };
  if (rows < MIN_ROWS)
    return { status: "no_data", reason: `has only ${plural(rows, "value")}: too few to judge` };
  const values = NAMES.map((name) => `${name} ${formatNumber(quantile(now, LEVELS[name]) ?? 0)}`).join(", ");
  const against = from
    ? `none both unusual and surely past ${evidence.settings.serving.latency.ratio.warning}× that of ${from}`
    : "with no usual values to compare";
  return { status: "ok", reason: `is ${values} ms, ${against}` };
}

function measure(evidence: Evidence, past: SignalHistory): Measurement[] {
  const { current, settings, baseline } = evidence;
  const column = baseline.plan.columns.find(({ role }) => role === "latency");
  const subject = column?.name ?? settings.columns.latency ?? "latency_ms";
  const now = histogramOf(current);
  const rows = total(now.counts);
  if (rows === 0 && !column && past.values(subject, "p50").length === 0) return [];
  const latencies = { subject, now, evidence };
  const trend = uncalibrated("trend", { kind: "loss" }, () => trendOf(latencies, past));
  const report: Measurement["report"] = (usualOf) => {
    const yardsticks = NAMES.map((name) => yardstickOf(name, evidence, usualOf(name)));
    const { status, reason } = steady(latencies, yardsticks[0]?.from);
    const metrics = Object.fromEntries([
      ...NAMES.map((name) => [name, quantile(now, LEVELS[name])]),
      ...NAMES.map((name, place) => [`usual_${name}`, yardsticks[place]?.value ?? null]),
    ]);
    return { status, rows, reason: `${subject} ${reason}`, metrics };
  };
  const signals = rows === 0 ? [] : [...NAMES.flatMap((name) => signalsOf(latencies, name)), trend];
  return [{ subject, signals, report }];
}

export const latency: Detector = { name: "latency", scope: "version", concern: "serving", measure };
