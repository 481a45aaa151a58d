import { groupBy, sum } from "../common/collections.js";
import { DAY, type Span } from "../common/time.js";
import { type Bins, countInBins } from "../stats/bins.js";
import { total } from "../stats/histogram.js";
import { hoursBySlot, inZone, slotOf, type TrafficSpan } from "./cycles.js";
import type { ColumnSeasonality, Profile } from "./profile.js";
import type { Summary } from "./summary.js";

/** With fewer rows at the matching times, the whole baseline is the better guide. */
const MIN_MATCHED_ROWS = 20;

/** For each slot that a span covers: how many of its rows one of the baseline's stands for, up to a common factor. */
function slotWeights(
  { cycle, slots, hours }: ColumnSeasonality,
  span: TrafficSpan,
): [slot: number, weight: number][] {
  if (!span.rows) {
    return [...hoursBySlot(cycle, span)].map(([slot, covered]) => [slot, covered / (hours.get(slot) ?? 1)]);
  }
  return [...groupBy([...span.rows], ([hour]) => slotOf(cycle, hour))].map(([slot, counted]) => [
    slot,
    sum(counted.map(([, rows]) => rows)) / total(slots.get(slot) ?? []),
  ]);
}

/** The baseline's counts at the times of day and week that a span covers, or null if they do not apply. */
export function matchedCounts(seasonality: ColumnSeasonality, span: TrafficSpan): Float64Array | null {
  const { slots, bins } = seasonality;
  const weights = slotWeights(seasonality, span).filter(([slot]) => slots.has(slot));
  const moment = (power: number): number =>
    sum(weights.map(([slot, weight]) => total(slots.get(slot) ?? []) * weight ** power));
  // Scaled to Kish's effective size, so that a test never takes the reference for larger than it is.
  const unit = moment(2) / moment(1);
  const counts = new Float64Array(bins.length + 1);
  for (const [slot, weight] of weights) {
    slots.get(slot)?.forEach((count, bin) => {
      counts[bin] = (counts[bin] ?? 0) + (count * weight) / unit;
    });
  }
  return total(counts) >= MIN_MATCHED_ROWS ? counts : null;
}

/**
 * The most that the time of day or week explains of any trait's variance: Pearson's statistic between
 * the slots, beyond chance, for each row.
 */
export function cycleStrength({ slots, bins }: ColumnSeasonality): number {
  const each = [...slots.values()];
  const overall = Array.from({ length: bins.length + 1 }, (_, bin) =>
    sum(each.map((slot) => slot[bin] ?? 0)),
  );
  const rows = sum(overall);
  const overlap = (slot: Float64Array): number =>
    sum(overall.map((all, bin) => (all === 0 ? 0 : (slot[bin] ?? 0) ** 2 / all))) / (total(slot) || 1);
  const chance = ((each.length - 1) * (overall.filter((all) => all > 0).length - 1)) / rows;
  return Math.max(0, sum(each.map(overlap)) - 1 - chance);
}

export function hasCycle({ seasonality }: Profile): boolean {
  return [...(seasonality?.columns.values() ?? [])].some(({ cycle }) => cycle !== "none");
}

/** About that of a swing of a fifth of a deviation. A fainter cycle leaves a model's metrics where they are. */
const MARKED_CYCLE = 0.02;

/** Whether a span shows only part of a cycle that some column follows markedly. */
export function swingsWithin({ seasonality }: Profile, span: Span | null): boolean {
  if (span === null || span.end - span.start >= DAY) return false;
  const columns = [...(seasonality?.columns.values() ?? [])];
  return columns.some((column) => column.cycle !== "none" && cycleStrength(column) >= MARKED_CYCLE);
}

/** Scales each bin's cells so that they add up to its matched count. */
function scaleCells(
  cells: Float64Array,
  counts: Float64Array,
  bins: Bins,
  matched: Float64Array,
): Float64Array {
  const scaled = new Float64Array(cells.length);
  countInBins(counts, bins).forEach((rows, bin) => {
    const factor = rows === 0 ? 0 : (matched[bin] ?? 0) / rows;
    for (let cell = bins[bin] ?? 0; cell < (bins[bin + 1] ?? cells.length); cell++) {
      scaled[cell] = (cells[cell] ?? 0) * factor;
    }
  });
  return scaled;
}

/**
 * The baseline's summary, with each column that has a cycle weighted to match a span. Such a column's
 * counts are fractional, add up to its own total rather than to `rows`, and are exact only bin by bin.
 */
export function expectedSummary({ summary, seasonality, zone }: Profile, utc: TrafficSpan | null): Summary {
  if (!seasonality || !utc) return summary;
  const span = inZone(utc, zone);
  const [numeric, categorical] = [new Map(summary.numeric), new Map(summary.categorical)];
  for (const [name, column] of seasonality.columns) {
    const matched = matchedCounts(column, span);
    if (!matched) continue;
    const [numbers, categories] = [numeric.get(name), categorical.get(name)];
    const missing = matched.at(-1) ?? 0;
    if (categories) {
      const counts = scaleCells(categories.counts, categories.counts, column.bins, matched);
      categorical.set(name, { ...categories, counts, missing });
    }
    if (numbers) {
      const scale = (cells: Float64Array): Float64Array =>
        scaleCells(cells, numbers.counts, column.bins, matched);
      const share = total(matched) / summary.rows;
      const faults = { missing, infinite: numbers.infinite * share, invalid: numbers.invalid * share };
      numeric.set(name, {
        ...numbers,
        counts: scale(numbers.counts),
        offsets: scale(numbers.offsets),
        ...faults,
      });
    }
  }
  return { ...summary, numeric, categorical };
}
