import { entry, sum } from "../../common/collections.js";
import { DAY, floorTo, HOUR, type Span } from "../../common/time.js";
import type { Metric } from "../../config/performance.js";
import { chiSquareTail } from "../../stats/chi-square.js";
import { standardError } from "../../stats/estimate.js";
import { type OutcomeProfile, outcomesOf, type Task } from "../../summary/outcomes.js";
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
  cycles: Map<Metric, Offset[]>;
}

const CYCLE_SIGNIFICANCE = 0.01;
const references = new WeakMap<OutcomeProfile, Map<string, Reference>>();

/** Each hour's offset, shrunk by how much of the hours' spread is noise (DerSimonian and Laird's estimate). */
function cycleOf(hours: Map<number, Scorecard>, metric: Metric): Offset[] | undefined {
  const readings = [...hours].flatMap(([hour, card]) => {
    const estimate = estimateOf(card, metric);
    const weight = estimate ? standardError(estimate) ** -2 : 0;
    return estimate && weight > 0 && Number.isFinite(weight) ? [{ hour, value: estimate.value, weight }] : [];
  });
  const weight = sum(readings.map((each) => each.weight));
  const level = sum(readings.map((each) => each.weight * each.value)) / weight;
  const scatter = sum(readings.map((each) => each.weight * (each.value - level) ** 2));
  const degrees = readings.length - 1;
  if (degrees < 1 || chiSquareTail(scatter, degrees) > CYCLE_SIGNIFICANCE) return undefined;
  const spread = (scatter - degrees) / (weight - sum(readings.map((each) => each.weight ** 2)) / weight);
  return Array.from({ length: 24 }, (_, hour) => {
    const reading = readings.find((each) => each.hour === hour);
    const trust = reading ? spread / (spread + 1 / reading.weight) : 0;
    return { offset: trust * ((reading?.value ?? level) - level), variance: (1 - trust) * spread };
  });
}

/** The baseline, scored the same way as what is set against it. */
export function referenceOf(baseline: OutcomeProfile, by: "labels" | "estimate"): Reference {
  const known = references.get(baseline) ?? new Map<string, Reference>();
  references.set(baseline, known);
  return entry(known, by, () => {
    const score: Scorer = (outcomes) =>
      by === "labels" ? scoreByLabels(baseline.plan.task, outcomes) : scoreByEstimate(baseline, outcomes);
    const card = score(outcomesOf(baseline.summary));
    const hours = new Map([...baseline.hours].map(([hour, outcomes]) => [hour, score(outcomes)]));
    const cycles = new Map<Metric, Offset[]>();
    for (const metric of card.metrics.keys()) {
      const cycle = cycleOf(hours, metric);
      if (cycle) cycles.set(metric, cycle);
    }
    return { card, cycles };
  });
}

/** The metric's offset over the hours that a span covers; none for a day or more, or without times. */
export function offsetAt({ cycles }: Reference, metric: Metric, span: Span | null): Offset {
  const cycle = cycles.get(metric);
  const total = { offset: 0, variance: 0 };
  if (!cycle || !span || span.end - span.start >= DAY) return total;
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
  const classes = [...before.classes].map(([name, { tp, fp, fn }]) => {
    const current = now.classes.get(name);
    const members = current ? current.tp + current.fn : 0;
    const own = members / (tp + fn || 1);
    const others = (now.rows - members) / (before.rows - tp - fn || 1);
    return [name, { tp: tp * own, fp: fp * others, fn: fn * own }] as const;
  });
  const shares = classShares(task, new Map(classes)).filter(([metric]) => metric !== "recall");
  return { ...before, metrics: new Map(shares) };
}
