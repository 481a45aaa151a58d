import { entry, sum } from "../../common/collections.js";
import { lazy } from "../../common/lazy.js";
import { DAY, floorTo, HOUR, type Span } from "../../common/time.js";
import type { Metric } from "../../config/performance.js";
import { chiSquareTail } from "../../stats/chi-square.js";
import { standardError } from "../../stats/estimate.js";
import type { OutcomeProfile } from "../../summary/profile.js";
import { outcomesOf } from "../../summary/summary.js";
import type { Task } from "../../summary/task.js";
import { scoreByEstimate } from "./estimation.js";
import { classShares, estimateOf, type Scorecard, type Scorer, scoreByLabels } from "./scorecard.js";

/** How far a metric is from its usual value at some time of day, and the variance of that figure. */
interface Offset {
  offset: number;
  variance: number;
}

/** A baseline's metrics, with the daily cycle of each that has one. */
export interface Reference {
  card: Scorecard;
  /** Worked out when it is first asked for, since only the metrics that are judged need one. */
  cycles(metric: Metric): Offset[] | undefined;
}

const CYCLE_SIGNIFICANCE = 0.01;
/** With fewer hours of the day, a swing cannot be told from the level. */
const HOURS_FOR_SWING = 18;
const references = new WeakMap<OutcomeProfile, Map<string, Reference>>();

interface Reading {
  hour: number;
  /** From the level of the whole day. */
  offset: number;
  weight: number;
}

const NO_OFFSET: Offset = { offset: 0, variance: 0 };

/**
 * One smooth swing a day. It pools all of the hours, and so sees a cycle that is lost in each one's
 * noise, yet plain in a window far larger than they are. Its own doubt comes with it.
 */
function dailySwing(readings: readonly Reading[]): (hour: number) => Offset {
  if (readings.length < HOURS_FOR_SWING) return () => NO_OFFSET;
  const waves = [Math.sin, Math.cos].map((shape) => {
    const at = (hour: number): number => shape((2 * Math.PI * hour) / 24);
    const information = sum(readings.map(({ hour, weight }) => weight * at(hour) ** 2));
    const height = sum(readings.map(({ hour, weight, offset }) => weight * offset * at(hour))) / information;
    return { at, information, height };
  });
  return (hour) => ({
    offset: sum(waves.map(({ at, height }) => height * at(hour))),
    variance: sum(waves.map(({ at, information }) => at(hour) ** 2 / information)),
  });
}

/** Each hour's own offset, shrunk by how much of the hours' spread is noise (DerSimonian and Laird's estimate). */
function hourByHour(readings: readonly Reading[]): (hour: number) => Offset {
  const weight = sum(readings.map((each) => each.weight));
  const scatter = sum(readings.map((each) => each.weight * each.offset ** 2));
  const degrees = readings.length - 1;
  if (chiSquareTail(scatter, degrees) > CYCLE_SIGNIFICANCE) return () => NO_OFFSET;
  const spread = (scatter - degrees) / (weight - sum(readings.map((each) => each.weight ** 2)) / weight);
  return (hour) => {
    const reading = readings.find((each) => each.hour === hour);
    const trust = reading ? spread / (spread + 1 / reading.weight) : 0;
    return { offset: trust * (reading?.offset ?? 0), variance: (1 - trust) * spread };
  };
}

function cycleOf(hours: Map<number, Scorecard>, metric: Metric): Offset[] | undefined {
  const values = [...hours].flatMap(([hour, card]) => {
    const estimate = estimateOf(card, metric);
    const weight = estimate ? standardError(estimate) ** -2 : 0;
    return estimate && weight > 0 && Number.isFinite(weight) ? [{ hour, value: estimate.value, weight }] : [];
  });
  if (values.length < 2) return undefined;
  const level =
    sum(values.map(({ weight, value }) => weight * value)) / sum(values.map(({ weight }) => weight));
  const readings = values.map(({ hour, value, weight }) => ({ hour, weight, offset: value - level }));
  const swing = dailySwing(readings);
  const rest = hourByHour(
    readings.map((each) => ({ ...each, offset: each.offset - swing(each.hour).offset })),
  );
  return Array.from({ length: 24 }, (_, hour) => ({
    offset: swing(hour).offset + rest(hour).offset,
    variance: swing(hour).variance + rest(hour).variance,
  }));
}

/** The baseline, scored the same way as what is set against it. */
export function referenceOf(baseline: OutcomeProfile, by: "labels" | "estimate"): Reference {
  const known = references.get(baseline) ?? new Map<string, Reference>();
  references.set(baseline, known);
  return entry(known, by, () => {
    const score: Scorer = (outcomes) =>
      by === "labels" ? scoreByLabels(baseline.plan.task, outcomes) : scoreByEstimate(baseline, outcomes);
    const card = score(outcomesOf(baseline.summary));
    const hours = lazy(() => new Map([...baseline.hours].map(([hour, outcomes]) => [hour, score(outcomes)])));
    const cycles = new Map<Metric, Offset[] | null>();
    return {
      card,
      cycles: (metric) => entry(cycles, metric, () => cycleOf(hours(), metric) ?? null) ?? undefined,
    };
  });
}

/** The metric's offset over the hours that a span covers; none for a day or more, or without times. */
export function offsetAt({ cycles }: Reference, metric: Metric, span: Span | null): Offset {
  const cycle = span && span.end - span.start < DAY ? cycles(metric) : undefined;
  const total = { offset: 0, variance: 0 };
  if (!cycle || !span) return total;
  for (let start = floorTo(span.start, HOUR); start < span.end; start += HOUR) {
    const share = (Math.min(span.end, start + HOUR) - Math.max(span.start, start)) / (span.end - span.start);
    const { offset = 0, variance = 0 } = cycle[new Date(start).getUTCHours()] ?? {};
    total.offset += share * offset;
    total.variance += share ** 2 * variance;
  }
  return total;
}

/**
 * The baseline's precision and F1, had its classes been as common as they are now. Both fall when a class
 * grows rarer, though the model treats every row as it always did.
 */
export function atClassMix(task: Task, before: Scorecard, now: Scorecard): Scorecard {
  // Weighted rows are counted in other units than `rows`.
  const size = (card: Scorecard): number => card.metrics.get("accuracy")?.get("")?.rows ?? card.rows;
  const classes = [...before.classes].map(([name, { tp, fp, fn }]) => {
    const current = now.classes.get(name);
    const members = current ? current.tp + current.fn : 0;
    const own = members / (tp + fn || 1);
    const others = (size(now) - members) / (size(before) - tp - fn || 1);
    return [name, { tp: tp * own, fp: fp * others, fn: fn * own }] as const;
  });
  const shares = classShares(task, new Map(classes)).filter(([metric]) => metric !== "recall");
  return { ...before, metrics: new Map(shares) };
}
