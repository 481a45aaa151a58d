import { maxBy } from "../../common/collections.js";
import { formatChange, formatNumber, plural } from "../../common/text.js";
import { type Histogram, quantile, total } from "../../stats/histogram.js";
import { binomialTail } from "../../stats/tails.js";
import { numericOf, type Summary } from "../../summary/summary.js";
import type { Evidence } from "../detector.js";
import { type Finding, rank } from "../finding.js";
import { type PastPoint, pastOf } from "../history.js";
import { latencyTrend } from "./latency-trend.js";
import { trafficShape } from "./traffic-shape.js";
import { usualValues } from "./usual.js";
import { MIN_ROWS, type Verdict } from "./verdict.js";

const LEVELS = { p50: 0.5, p95: 0.95, p99: 0.99 };
const NAMES = ["p50", "p95", "p99"] as const;
/** Each percentile against its usual value and against its objective, and the trend. */
const TESTS = 2 * NAMES.length + 1;
/** A percentile is a yardstick only with this many values above it. */
const MIN_TAIL = 5;
/** The share of slow requests may wobble this much: enough to tip a percentile from cache hits to misses. */
const TAIL_WOBBLE = 1.2;

interface Percentile {
  name: (typeof NAMES)[number];
  value: number;
  usual: { value: number; from: string } | undefined;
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

function usualOf(name: Percentile["name"], evidence: Evidence, past: PastPoint[]): Percentile["usual"] {
  const supports = (rows: number): boolean => Math.round(rows * (1 - LEVELS[name])) >= MIN_TAIL;
  const known = baselineHistograms(evidence);
  if (known.some(({ counts }) => total(counts) >= MIN_ROWS)) {
    // Too few rows at this time of day for a tail: the whole baseline stands in, unless the few are slower.
    const enough = known.findIndex(({ counts }) => supports(total(counts)));
    const values = known.slice(0, enough + 1).map((each) => quantile(each, LEVELS[name]) ?? 0);
    return enough < 0 ? undefined : { value: Math.max(...values), from: "the baseline" };
  }
  const full = past.filter(({ rows }) => supports(rows));
  const values = evidence.window ? usualValues(full, evidence.window, name) : [];
  return values.length === 0 ? undefined : { value: Math.max(...values), from: "earlier windows" };
}

function breaches({ name, value, usual }: Percentile, now: Histogram, { settings }: Evidence): Verdict[] {
  const { ratio, objective } = settings.serving.latency;
  const share = 1 - LEVELS[name];
  const surelyAbove = (limit: number, allowed: number): boolean =>
    chanceAbove(now, limit, allowed) <= settings.drift.significance / TESTS;
  const found: Verdict[] = [];
  const fixed = objective[name];
  if (fixed !== undefined && value > fixed && surelyAbove(fixed, share)) {
    const reason = `misses its objective: ${name} is ${formatNumber(value)} ms (limit ${fixed} ms)`;
    found.push({ status: "critical", reason });
  }
  // No ratio can be taken to a latency that was rounded down to 0.
  if (!usual || usual.value <= 0) return found;
  for (const status of ["critical", "warning"] as const) {
    // Past the limit, and surely more than half-way there.
    const halfWay = usual.value * Math.sqrt(ratio[status]);
    if (value < usual.value * ratio[status] || !surelyAbove(halfWay, share * TAIL_WOBBLE)) continue;
    const change = `${name} ${formatChange(usual.value, value)} ms, ${formatNumber(value / usual.value)}×`;
    found.push({ status, reason: `rose: ${change} that of ${usual.from} (limit ${ratio[status]}×)` });
  }
  return found;
}

function trendOf(p50: number, evidence: Evidence, past: PastPoint[]): Verdict | undefined {
  const { window, baseline, settings } = evidence;
  const [matched] = baselineHistograms(evidence);
  const expected = matched && trafficShape(baseline.rhythm) ? quantile(matched, LEVELS.p50) : null;
  const limits = { limit: settings.serving.latency.trend, significance: settings.drift.significance / TESTS };
  return window ? latencyTrend({ p50, window, past, expected, ...limits }) : undefined;
}

function judge(percentiles: Percentile[], now: Histogram, evidence: Evidence, past: PastPoint[]): Verdict {
  const rows = total(now.counts);
  if (rows === 0) return { status: "no_data", reason: "has no values in this window" };
  const problems = percentiles.flatMap((each) => breaches(each, now, evidence));
  const worst = maxBy(problems, ({ status }) => rank(status));
  if (worst) return worst;
  if (rows < MIN_ROWS)
    return { status: "no_data", reason: `has only ${plural(rows, "value")}: too few to judge` };
  const values = percentiles.map(({ name, value }) => `${name} ${formatNumber(value)}`).join(", ");
  const from = percentiles[0]?.usual?.from;
  const against = from
    ? `none surely past ${evidence.settings.serving.latency.ratio.warning}× that of ${from}`
    : "with no usual values to compare";
  const steady: Verdict = { status: "ok", reason: `is ${values} ms, ${against}` };
  return trendOf(percentiles[0]?.value ?? 0, evidence, past) ?? steady;
}

export function detectLatency(evidence: Evidence): Finding[] {
  const { current, history, version, settings, baseline } = evidence;
  const past = pastOf(history, "latency", version);
  const now = histogramOf(current);
  const rows = total(now.counts);
  if (rows === 0 && past.length === 0 && baselineHistograms(evidence).length === 0) return [];
  const percentiles = NAMES.map((name) => ({
    name,
    value: quantile(now, LEVELS[name]) ?? Number.NaN,
    usual: usualOf(name, evidence, past),
  }));
  const { status, reason } = judge(percentiles, now, evidence, past);
  const column = baseline.plan.columns.find(({ role }) => role === "latency");
  const subject = column?.name ?? settings.columns.latency ?? "latency_ms";
  const metrics = Object.fromEntries([
    ...percentiles.map(({ name, value }) => [name, value]),
    ...percentiles.map(({ name, usual }) => [`usual_${name}`, usual?.value ?? null]),
  ]);
  return [{ detector: "latency", subject, status, rows, reason: `${subject} ${reason}`, metrics }];
}
