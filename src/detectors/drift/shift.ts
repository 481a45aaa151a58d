import { formatShare } from "../../common/text.js";
import { DAY, type Span } from "../../common/time.js";
import { categoricalBins, countInBins } from "../../stats/bins.js";
import { totalVariation } from "../../stats/divergence.js";
import { total } from "../../stats/histogram.js";
import { normalScores, scoreDistance } from "../../stats/normal-scores.js";
import { DISTANCE } from "../../stats/scale.js";
import type { Column } from "../../summary/column.js";
import type { Profile } from "../../summary/profile.js";
import { countsOf, numericOf, type Summary } from "../../summary/summary.js";
import { clumpingOf, varianceRatio } from "../clumping.js";
import type { SignalHistory } from "../detector.js";
import { type Signal, WIDENED } from "../signal.js";

// PSI and KS stop growing once two samples no longer overlap, as an hour's weather and a year's never
// do. The distance that is calibrated goes on growing, so that summer can be told from a warm afternoon.

/** In deviations: about the shift at which PSI reaches 0.1. */
const MATTERS = 0.3;
/** Shifting a normal distribution by one deviation moves this share of its rows. */
const MOVED_PER_DEVIATION = 0.4;
/** In deviations of the windows' own means. */
const LEEWAY = 3;

/**
 * A baseline with times shows how far windows stray, and needs no leeway. A column with one reading in each
 * window still does: a change of the clocks moves it whole.
 */
const ONE_READING = 0.9;

/** Some rows, with the baseline as it is at their times. */
export interface DriftSample {
  /** Begins the names of its signals. */
  prefix: string;
  summary: Summary;
  expected: Summary;
  /** Null without times. */
  span: Span | null;
}

function distanceOf(column: Column, baseline: Summary, look: DriftSample): number {
  const [before, now] = [countsOf(look.expected, column), countsOf(look.summary, column)];
  if (column.kind === "numeric") return scoreDistance(normalScores(numericOf(baseline, column)), before, now);
  const bins = categoricalBins(countsOf(baseline, column));
  return totalVariation(countInBins(before, bins), countInBins(now, bins));
}

/** How far a column lies from the baseline, and how much of its variance the rows have. */
export function shiftSignals(
  column: Column,
  { summary: baseline, seasonality }: Profile,
  look: DriftSample,
  past: SignalHistory,
  verdict: Pick<Signal, "written" | "effect">,
): Signal[] {
  const numeric = column.kind === "numeric";
  const unit = numeric ? 1 : MOVED_PER_DEVIATION;
  const ratio = varianceRatio(`${look.prefix}variance_ratio`, column, baseline, look.summary);
  const clumping = clumpingOf(
    past.mean(column.name, "variance_ratio") ?? past.mean(column.name, `${WIDENED}variance_ratio`),
  );
  const reach = look.span ? look.span.end - look.span.start : 0;
  // Whole days are like the whole baseline too, even after the clocks have changed.
  const references = new Set([look.expected, ...(reach >= DAY ? [baseline] : [])]);
  const shift: Signal = {
    metric: look.prefix + (numeric ? "shift" : "moved_rate"),
    value: Math.min(
      ...[...references].map((expected) => distanceOf(column, baseline, { ...look, expected })),
    ),
    reach,
    scale: DISTANCE,
    error: unit / Math.sqrt(total(countsOf(look.summary, column))),
    matters: unit * MATTERS,
    side: "high",
    kind: "drift",
    reference: 0,
    leeway: clumping >= (seasonality ? ONE_READING : 0) ? unit * LEEWAY * Math.sqrt(clumping) : 0,
    words: (value) => (numeric ? `a shift of ${value} deviations` : `${value} of rows moved`),
    ...(!numeric && { format: formatShare }),
    ...verdict,
  };
  return [shift, ratio];
}
