import { probit } from "simple-statistics";
import { entry } from "../common/collections.js";
import { cellMean, type Histogram, mean, total } from "./histogram.js";

// A value's normal score is where its rank in the baseline would lie in a standard normal distribution.
// On that scale a shift of 1 is one deviation of any column, however skewed, and no outlier outweighs
// the other rows.

/** Ranks nearer the ends than this are lost in the noise of a sample. */
const TAIL = 0.005;

const known = new WeakMap<Float64Array, Float64Array>();

function learnScores(baseline: Histogram): Float64Array {
  const { counts } = baseline;
  const [rows, centre] = [total(counts), mean(baseline) ?? 0];
  const [first, last] = [counts.findIndex(Boolean), counts.findLastIndex(Boolean)];
  const squares = counts.map((count, cell) => count && count * (cellMean(baseline, cell) - centre) ** 2);
  const deviation = Math.sqrt(total(squares) / rows) || Math.abs(centre) || 1;
  let below = 0;
  return counts.map((count, cell) => {
    const rank = (below + count / 2) / rows;
    below += count;
    // Ranks say nothing beyond the baseline's range, so there the score grows with the distance, ever more slowly.
    const edge = Math.max(first, Math.min(last, cell));
    const beyond = Math.asinh((cellMean(baseline, cell) - cellMean(baseline, edge)) / deviation) || 0;
    return probit(Math.max(TAIL, Math.min(1 - TAIL, rank))) + beyond;
  });
}

/** The score of each of a baseline's cells. */
export function normalScores(baseline: Histogram): Float64Array {
  return entry(known, baseline.counts, () => learnScores(baseline));
}

export function scoreMoments(scores: Float64Array, counts: Float64Array): { mean: number; variance: number } {
  let [rows, sum, squares] = [0, 0, 0];
  for (let cell = 0; cell < counts.length; cell++) {
    const count = counts[cell] as number;
    if (count === 0) continue;
    const score = scores[cell] as number;
    rows += count;
    sum += count * score;
    squares += count * score * score;
  }
  return { mean: sum / rows, variance: Math.max(0, (squares - (sum * sum) / rows) / (rows - 1)) };
}

/** The Wasserstein distance between two samples' scores, less what sampling alone would make it. */
export function scoreDistance(scores: Float64Array, before: Float64Array, now: Float64Array): number {
  const [n, m] = [total(before), total(now)];
  let [was, is, distance, noise] = [0, 0, 0, 0];
  for (let cell = 0; cell < scores.length - 1; cell++) {
    was += (before[cell] as number) / n;
    is += (now[cell] as number) / m;
    const step = (scores[cell + 1] as number) - (scores[cell] as number);
    distance += step * Math.abs(was - is);
    noise += step * Math.sqrt(Math.max(0, was * (1 - was)));
  }
  return Math.max(0, distance - noise * Math.sqrt((2 / Math.PI) * (1 / n + 1 / m)));
}
