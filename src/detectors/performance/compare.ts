import { sum } from "../../common/collections.js";
import { grade, type Severity } from "../../common/finding.js";
import { lazy } from "../../common/lazy.js";
import { formatChange, formatNumber, formatShare } from "../../common/text.js";
import type { Span } from "../../common/time.js";
import type { ModelConfig } from "../../config/model.js";
import type { Metric } from "../../config/performance.js";
import type { Limits } from "../../config/values.js";
import { criticalValue, type Estimate, standardError } from "../../stats/estimate.js";
import { LINEAR, LOG, SHARE, shareError } from "../../stats/scale.js";
import type { Task } from "../../summary/task.js";
import type { Effect, Signal } from "../signal.js";
import { atClassMix, offsetAt, type Reference } from "./reference.js";
import type { ClassMetric, Scorecard } from "./scorecard.js";
import { meanOfParts } from "./scorecard.js";

/** How one metric stands against its reference. */
export interface MetricChange {
  metric: Metric;
  before: number;
  now: number;
  /** The rows that it rests on. */
  rows: number;
  /** How much worse it is than could be expected: a difference, or if `relative` a share of the reference. */
  worse: number;
  relative: boolean;
  /** Only for a metric that is no share and may be negative: its standard error, and the size of a typical value. */
  linear?: { error: number; unit: number };
  limits: Limits;
  /** Whether the inputs follow a daily cycle, which the metric may follow too. */
  swinging: boolean;
  /** How much time those rows cover; 0 without times. */
  reach: number;
  /** Whether it is both large and sure. The intervals that this takes are slow, so they wait until it is asked. */
  status(): "ok" | Severity;
}

/** A macro average is judged on the classes that have this many rows on both sides. */
const MIN_CLASS_ROWS = 10;
/** A thin window is looked at twice: alone, and with earlier ones. */
const LOOKS = 2;
/** A critical finding pages at once, so it must be sure by these shares of the warning limit and of the doubt. */
const SURE_TO_PAGE = { limit: 0.5, doubt: 0.25 };

export function isError(metric: Metric): boolean {
  return ["mae", "rmse", "log_loss", "brier", "wape", "mase"].includes(metric);
}

/** The metric in each scorecard, over the same classes. */
function paired(metric: Metric, cards: Scorecard[]): (Estimate & { unit?: number })[] {
  const parts = cards.map((card) => card.metrics.get(metric) ?? new Map<string, ClassMetric>());
  const [before = new Map<string, ClassMetric>(), now = before] = parts;
  const least = before.size > 1 ? MIN_CLASS_ROWS : 0;
  const shared = [...before].filter(([name, { rows }]) => Math.min(rows, now.get(name)?.rows ?? -1) >= least);
  return parts.flatMap((each) => {
    const chosen = shared.flatMap(([name]) => each.get(name) ?? []);
    return chosen.length === 0 ? [] : [meanOfParts(metric, chosen)];
  });
}

interface Comparison {
  task: Task;
  reference: Reference;
  card: Scorecard;
  /** When the rows were predicted; null without times. */
  span: Span | null;
  /** Whether the mix of inputs at that time differs from the whole baseline's; see `swingsWithin`. */
  swinging: boolean;
  settings: ModelConfig;
}

function changeIn(metric: Metric, comparison: Comparison, remixed: Scorecard, tail: number): MetricChange[] {
  const { reference, card, span, swinging, settings } = comparison;
  const [before, now, atMix] = paired(metric, [reference.card, card, remixed]);
  if (!before || !now) return [];
  const worseBy = (from: number, to: number): number => (isError(metric) ? to - from : from - to);
  const { offset, variance } = offsetAt(reference, metric, span);
  const allowed = Math.max(0, worseBy(0, offset), atMix ? worseBy(before.value, atMix.value) : 0);
  const excess = worseBy(before.value, now.value) - allowed;
  const unit = isError(metric) ? before.value + allowed : before.unit;
  const scaled = (gap: number): number => (unit !== undefined && gap !== 0 ? gap / unit : gap);
  const worse = scaled(excess);
  const limits = unit === undefined ? settings.performance.drop : settings.performance.error_rise;
  // Each side may be off towards the other by as much as its own interval allows (Newcombe's rule).
  const doubt = (): number => {
    const [worstBefore, bestNow] = isError(metric) ? ([1, 0] as const) : ([0, 1] as const);
    return Math.hypot(
      before.interval(tail)[worstBefore] - before.value,
      now.interval(tail)[bestNow] - now.value,
      criticalValue(tail) * Math.sqrt(variance),
    );
  };
  // Rounded, so that 0.85 less 0.8 reaches a limit of 0.05.
  const size = grade(Number(worse.toFixed(9)), limits);
  const status = lazy(() => {
    if (size === "ok") return size;
    // A few labels in each hour of the baseline show only part of a metric's swing.
    const unseenSwing = swinging ? limits.warning : 0;
    const margin = doubt();
    const sureBy = (margins: number): number => scaled(excess - margins * margin) - unseenSwing;
    const pages = sureBy(1) > SURE_TO_PAGE.limit * limits.warning && sureBy(1 + SURE_TO_PAGE.doubt) > 0;
    return pages ? size : sureBy(1) > 0 ? "warning" : "ok";
  });
  const rows = sum([...(card.metrics.get(metric)?.values() ?? [])].map((part) => part.rows));
  return [
    {
      metric,
      status,
      before: before.value,
      now: now.value,
      rows,
      worse,
      relative: unit !== undefined,
      ...(metric === "business_value" && { linear: { error: standardError(now), unit: unit ?? 1 } }),
      limits,
      swinging,
      reach: span ? span.end - span.start : 0,
    },
  ];
}

/** A metric is flagged when it is worse by enough to matter, and by more than chance explains. */
export function compare(comparison: Comparison): MetricChange[] {
  const { task, reference, card, settings } = comparison;
  const metrics = settings.performance.metrics.filter((metric) => card.metrics.get(metric)?.size);
  const tail = settings.drift.significance / (LOOKS * metrics.length);
  const remixed = atClassMix(task, reference.card, card);
  return metrics.flatMap((metric) => changeIn(metric, comparison, remixed, tail));
}

export function describeWorsening(
  { relative, worse, limits }: Pick<MetricChange, "relative" | "worse" | "limits">,
  status: Severity,
): string {
  const format = relative ? formatShare : formatNumber;
  return `${format(worse)} worse (limit ${format(limits[status])})`;
}

/** Says what one flagged metric did, and names the others that are flagged. */
export function describeFall(change: MetricChange, status: Severity, all: readonly MetricChange[]): string {
  const others = all.filter((other) => other !== change && other.status() !== "ok");
  const also = others.map(({ metric, before, now }) => `${metric} ${formatChange(before, now)}`).join(", ");
  const moved = `${isError(change.metric) ? "rose" : "fell"}: ${formatChange(change.before, change.now)}`;
  return `${change.metric} ${moved}, ${describeWorsening(change, status)}${also && `; also ${also}`}`;
}

/** Says how the leading metric stands while none is flagged. `changes` are one or more. */
export function describeSteady(changes: readonly MetricChange[]): string {
  const large = changes.find(({ worse, limits }) => worse >= limits.warning);
  const why = large?.swinging
    ? "may be following the inputs' daily cycle"
    : "is within chance, or its usual range";
  const { metric, before, now } = large ?? (changes[0] as MetricChange);
  return `${metric} ${large ? why : "is steady"}: ${formatChange(before, now)}`;
}

/** A metric as a signal to calibrate. */
export function signalOf(
  prefix: string,
  change: MetricChange,
  effect: (status: Severity) => Effect | undefined,
): Signal {
  const { metric, before, now, rows, limits, reach, relative, linear } = change;
  const scale = isError(metric) ? LOG : metric === "r2" || linear ? LINEAR : SHARE;
  return {
    metric: prefix + metric,
    value: now,
    reference: before,
    reach,
    scale,
    error: linear?.error ?? (scale === SHARE ? shareError(rows) : 1 / Math.sqrt(rows)),
    matters:
      relative && scale === SHARE
        ? SHARE.to(before) - SHARE.to(before * (1 - limits.warning))
        : limits.warning * (linear?.unit ?? 1),
    side: isError(metric) ? "high" : "low",
    kind: "loss",
    written: limits.written === true,
    words: (value) => `${metric} ${value}`,
    effect() {
      const status = change.status();
      return status === "ok" ? undefined : effect(status);
    },
  };
}
