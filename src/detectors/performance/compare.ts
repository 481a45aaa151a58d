import { maxBy } from "../../common/collections.js";
import { formatChange, formatNumber, formatShare } from "../../common/text.js";
import type { Span } from "../../common/time.js";
import type { ModelConfig } from "../../config/model.js";
import type { Metric } from "../../config/performance.js";
import { criticalValue, type Estimate, meanShare } from "../../stats/estimate.js";
import type { Task } from "../../summary/outcomes.js";
import { grade, rank, type Severity } from "../finding.js";
import { atClassMix, offsetAt, type Reference } from "./reference.js";
import type { Part, Scorecard } from "./scorecard.js";

/** How one metric stands against its reference. */
export interface Change {
  metric: Metric;
  status: "ok" | Severity;
  before: number;
  now: number;
  /** How much worse it is than could be expected: a difference, or for an error a share of the reference. */
  worse: number;
  limits: Record<Severity, number>;
  /** Whether only the allowance for a daily swing kept it from being flagged. */
  excused?: boolean;
}

/** A macro average is judged on the classes that have this many rows on both sides. */
const MIN_CLASS_ROWS = 10;
/** A thin window is looked at twice: alone, and with earlier ones. */
const LOOKS = 2;
/** A critical finding pages at once, so it must be sure by these shares of the warning limit and of the doubt. */
const SURE_TO_PAGE = { limit: 0.5, doubt: 0.25 };

export function isError(metric: Metric): boolean {
  return metric === "mae" || metric === "rmse" || metric === "log_loss";
}

/** The metric in each scorecard, over the same classes. */
function paired(metric: Metric, cards: Scorecard[]): Estimate[] {
  const parts = cards.map((card) => card.metrics.get(metric) ?? new Map<string, Part>());
  const [before = new Map<string, Part>(), now = before] = parts;
  const least = before.size > 1 ? MIN_CLASS_ROWS : 0;
  const shared = [...before].filter(([name, { rows }]) => Math.min(rows, now.get(name)?.rows ?? -1) >= least);
  return parts.flatMap((each) => {
    const chosen = shared.flatMap(([name]) => each.get(name) ?? []);
    return chosen.length === 0 ? [] : [meanShare(chosen)];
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

function changeIn(metric: Metric, comparison: Comparison, remixed: Scorecard, tail: number): Change[] {
  const { reference, card, span, swinging, settings } = comparison;
  const [before, now, atMix] = paired(metric, [reference.card, card, remixed]);
  if (!before || !now) return [];
  const worseBy = (from: number, to: number): number => (isError(metric) ? to - from : from - to);
  const { offset, variance } = offsetAt(reference, metric, span);
  const allowed = Math.max(0, worseBy(0, offset), atMix ? worseBy(before.value, atMix.value) : 0);
  const excess = worseBy(before.value, now.value) - allowed;
  const scaled = (gap: number): number =>
    isError(metric) && gap !== 0 ? gap / (before.value + allowed) : gap;
  const worse = scaled(excess);
  const limits = isError(metric) ? settings.performance.error_rise : settings.performance.drop;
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
  // A few labels in each hour of the baseline show only part of a metric's swing.
  const unseenSwing = swinging ? limits.warning : 0;
  const margin = size === "ok" ? Number.POSITIVE_INFINITY : doubt();
  const sureBy = (margins: number): number => scaled(excess - margins * margin) - unseenSwing;
  const pages = sureBy(1) > SURE_TO_PAGE.limit * limits.warning && sureBy(1 + SURE_TO_PAGE.doubt) > 0;
  const status = pages ? size : sureBy(1) > 0 ? "warning" : "ok";
  const excused = status === "ok" && sureBy(1) + unseenSwing > 0;
  return [{ metric, status, before: before.value, now: now.value, worse, limits, excused }];
}

/** A metric is flagged when it is worse by enough to matter, and by more than chance explains. */
export function compare(comparison: Comparison): Change[] {
  const { task, reference, card, settings } = comparison;
  const metrics = settings.performance.metrics.filter((metric) => card.metrics.get(metric)?.size);
  const tail = settings.drift.significance / (LOOKS * metrics.length);
  const remixed = atClassMix(task, reference.card, card);
  return metrics.flatMap((metric) => changeIn(metric, comparison, remixed, tail));
}

/** The first of those with the worst status. */
export function worstOf<T extends Pick<Change, "status">>(changes: readonly T[]): T | undefined {
  return maxBy(changes, ({ status }) => rank(status));
}

export function describeWorsening({ metric, status, worse, limits }: Change): string {
  const format = isError(metric) ? formatShare : formatNumber;
  return `${format(worse)} worse (limit ${format(limits[status === "ok" ? "warning" : status])})`;
}

/** Says what is flagged, or else how the leading metric stands. `changes` are one or more. */
export function describeChanges(changes: readonly Change[]): string {
  const worst = worstOf(changes) as Change;
  const moved = ({ before, now }: Change): string => formatChange(before, now);
  if (worst.status === "ok") {
    const large = changes.find(({ worse, limits }) => worse >= limits.warning);
    const steady = `${worst.metric} is steady: ${moved(worst)}`;
    const why = large?.excused ? "may be following the inputs' daily cycle" : "is within chance";
    return large ? `${large.metric} ${why}: ${moved(large)}` : steady;
  }
  const others = changes.filter((change) => change !== worst && change.status !== "ok");
  const also = others.map((change) => `${change.metric} ${moved(change)}`).join(", ");
  const verb = isError(worst.metric) ? "rose" : "fell";
  return `${worst.metric} ${verb}: ${moved(worst)}, ${describeWorsening(worst)}${also && `; also ${also}`}`;
}
