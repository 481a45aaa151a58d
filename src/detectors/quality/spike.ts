import { maxBy } from "../../common/collections.js";
import { formatAtScale } from "../../common/text.js";
import { cellMean, type Histogram, quantile, total } from "../../stats/histogram.js";
import { surged } from "./categories.js";
import { oddsRatio, spikeAt, stuckAt } from "./dominant.js";
import type { Fault } from "./fault.js";
import { cellsWhere, type Numbers } from "./numbers.js";
import { commonRiseP, rate, riseP, type Share, sameShape } from "./shares.js";

/** A cell is compared with this much of the baseline on either side of it. */
const NEIGHBOURHOOD = 0.15;
/** How many times more than its neighbours a value must have grown: a usual default, or any other. */
const LIFT = { usual: 1.8, other: 5 };
/** Fewer rows show no shape. */
const MIN_ROWS = 6;
/** A value this many times commoner than any in the baseline is no tie that has moved. */
const TOWERING = 4;
/**
 * A value that is common already cannot outgrow its neighbours by much. It may still have been filled in if
 * its odds have grown this much, and they have lost rows nearly as fast as all of the others: in a shift they
 * gain too. Being less plain than other spikes, it must be larger by `scale`.
 */
const COMMON = { share: 0.15, odds: 1.3, asOthers: 0.7, scale: 5 };
/** Real values come in clumps, so a gap between grid points may hold this many times its share of the baseline. */
const CLUMPING = 4;
const [FELLOW_TIES, TIED_SHARE] = [3, 0.01];
const NEAR_MEDIAN = [0.47, 0.53];
/** About how many values `isUsualDefault` can hold for. */
const USUAL_DEFAULTS = 4;

/** The cell that has gained most. */
interface Peak {
  cell: number;
  value: number;
  /** Whether the cell is known to hold one value: it is a grid point, or its mean is an extreme. */
  exact: boolean;
  before: Share;
  now: Share;
}

function peakOf({ whole, expected, current }: Numbers): Peak {
  const [n, m] = [total(expected.counts), total(current.counts)];
  const gain = (cell: number): number => (current.counts[cell] ?? 0) / m - (expected.counts[cell] ?? 0) / n;
  const cell = maxBy(current.counts.keys(), gain) ?? 0;
  const centre = cellMean(current, cell);
  // A cell's mean is its grid point and an offset, and only the offset gathers rounding.
  const offset = (current.offsets[cell] ?? 0) / (current.counts[cell] || 1);
  const rounding = 1e-9 * Math.abs(offset) + 2 * Number.EPSILON * Math.abs(centre);
  const extreme = [current.min, current.max].find(
    (edge) => edge !== undefined && Math.abs(edge - centre) <= rounding,
  );
  return {
    cell,
    value: extreme ?? centre,
    exact: cell % 2 === 1 || extreme !== undefined,
    before: { count: expected.counts[cell] ?? 0, rows: whole.counts[cell] ? n : total(whole.counts) },
    now: { count: current.counts[cell] ?? 0, rows: m },
  };
}

/** Whether a tie of about the peak's size has emptied, or lies a hair beside it: then it has merely moved. */
function isMovedTie({ expected, current, deviation }: Numbers, peak: Peak): boolean {
  const [n, rest] = [total(expected.counts), peak.now.rows - peak.now.count];
  const gain = rate(peak.now) - rate(peak.before);
  const tiesOf = (share: number): number[] =>
    [...expected.counts.keys()].filter(
      (cell) => cell % 2 === 1 && cell !== peak.cell && (expected.counts[cell] ?? 0) >= share * n,
    );
  const rowsIn = ({ counts }: Histogram, cells: number[]): number =>
    total(cells.map((cell) => counts[cell] ?? 0));
  const emptied = (cells: number[]): boolean =>
    rowsIn(current, cells) < ((rowsIn(expected, cells) / n) * rest) / TOWERING;
  const beside = (cell: number): boolean =>
    Math.abs(cellMean(expected, cell) - peak.value) < Math.min(0.5, deviation * 1e-4);
  // Small ties empty by chance, so they are judged together, without a dominant one that would hide them.
  const [small, large] = [tiesOf(gain / TOWERING), tiesOf(gain / 2)];
  const minor = small.filter((cell) => (expected.counts[cell] ?? 0) <= n / 2);
  return emptied(minor) || large.some((cell) => emptied([cell]) || beside(cell));
}

/** Baseline and current rows in the cells beside the peak, on each side that has enough. */
function neighbours({ expected, current }: Numbers, peak: Peak): { before: number; now: number }[] {
  // A value with most of the rows, such as zero, is a population of its own and no one's neighbour.
  const rows = total(expected.counts);
  const usual = expected.counts.map((count) => (count > rows / 2 ? 0 : count));
  const enough = NEIGHBOURHOOD * (total(usual) - peak.before.count);
  return [-1, 1].flatMap((step) => {
    const side = { before: 0, now: 0 };
    for (let cell = peak.cell + step; cell in expected.counts && side.before < enough; cell += step) {
      if (usual[cell] !== expected.counts[cell]) continue;
      side.before += expected.counts[cell] ?? 0;
      side.now += current.counts[cell] ?? 0;
    }
    return side.before >= enough / 3 ? [side] : [];
  });
}

function isUsualDefault({ whole, mean, deviation }: Numbers, { value }: Peak): boolean {
  // Among whole numbers, the median of other rows can be the next value up or down.
  if (NEAR_MEDIAN.some((level) => quantile(whole, level) === value)) return true;
  const median = quantile(whole, 0.5) ?? mean;
  // A median that many rows hold would be filled in exactly.
  const isTied = (whole.counts[2 * whole.grid.indexOf(median) + 1] ?? 0) > TIED_SHARE * total(whole.counts);
  // A few huge values make the deviation so wide that everything is near the mean.
  const spread = Math.min(deviation, (quantile(whole, 0.9) ?? 0) - (quantile(whole, 0.1) ?? 0) || deviation);
  const centres = isTied ? [mean] : [mean, median];
  return value === 0 || value === -1 || centres.some((centre) => Math.abs(centre - value) <= 0.05 * spread);
}

/** Outside the baseline's range, a default stands alone, and is not the commonest extreme moved a step. */
function standsApart({ whole, current, min, max, deviation }: Numbers, { value, exact, now }: Peak): boolean {
  const edge = value < min ? min : max;
  const beyond = total(cellsWhere(current, (other) => (value < min ? other < min : other > max)));
  const tie = total(cellsWhere(whole, (other) => other === edge)) / total(whole.counts);
  const stepped = Math.abs(value - edge) <= 1.1 * deviation && rate(now) > 0.6 * tie && rate(now) < 2 * tie;
  return exact && now.count >= 0.8 * beyond && !stepped;
}

/** In a column of recurring values, such as prices, a new one that is no commoner than several others is no default. */
function joinsTies(numbers: Numbers, peak: Peak): boolean {
  const { counts } = numbers.whole;
  const least = rate(peak.now) * total(counts);
  const ties = counts.filter((count, cell) => cell % 2 === 1 && count >= least);
  return !numbers.maybeCodes && ties.length >= FELLOW_TIES && !isUsualDefault(numbers, peak);
}

/** The chance that the peak is luck; 1 when it is not shaped like a default. */
function spikeP(numbers: Numbers, peak: Peak): number {
  const { whole, expected, current, min, max } = numbers;
  const { cell, value, before, now } = peak;
  const values = whole.counts.filter((count) => count > 0).length;
  const outside = value < min || value > max;
  if (now.count < MIN_ROWS || rate(before) > 0.5) return 1;
  if (isMovedTie(numbers, peak) || (outside ? !standsApart(numbers, peak) : joinsTies(numbers, peak)))
    return 1;
  const towering = rate(now) >= (TOWERING * Math.max(...whole.counts)) / total(whole.counts);
  const restUnmoved = sameShape(expected.counts.with(cell, 0), current.counts.with(cell, 0));
  // Clipping piles up a shifted column's tail on an extreme, so there the rest must not have moved.
  if (!restUnmoved && !(towering && peak.exact && value !== min && value !== max)) return 1;
  if (outside || (before.count === 0 && numbers.maybeCodes)) return riseP(before, now) * values;
  if (numbers.maybeCodes)
    return surged(expected.counts, current.counts, cell, false) ? riseP(before, now) * values : 1;
  const sides = neighbours(numbers, peak);
  const lift = LIFT[isUsualDefault(numbers, peak) ? "usual" : "other"];
  if (sides.some((side) => now.count / Math.max(1, before.count) < (lift * side.now) / side.before)) return 1;
  const among = ({ count }: Share, key: "before" | "now"): Share => ({
    count,
    rows: count + total(sides.map((side) => side[key])),
  });
  return riseP(among(before, "before"), among(now, "now")) * values;
}

/** A usual default on a value that many rows have anyway, such as 0 among counts. */
function swollenTie(numbers: Numbers, peak: Peak, name: string): Fault | undefined {
  const { expected, current, maybeCodes } = numbers;
  const { cell, exact, before, now } = peak;
  const odds = oddsRatio(before, now);
  if (!exact || maybeCodes || rate(before) < COMMON.share || rate(before) > 0.5) return undefined;
  if (odds < COMMON.odds || !isUsualDefault(numbers, peak) || isMovedTie(numbers, peak)) return undefined;
  const lifts = neighbours(numbers, peak).map((side) => now.count / before.count / (side.now / side.before));
  if (lifts.some((lift) => lift < odds ** COMMON.asOthers)) return undefined;
  if (!sameShape(expected.counts.with(cell, 0), current.counts.with(cell, 0))) return undefined;
  return {
    ...spikeAt(name, before, now, commonRiseP(before, now) * USUAL_DEFAULTS),
    scale: COMMON.scale,
  };
}

/** A column stuck at one value, or one value that has gained while its neighbours have not. */
export function dominantValue(numbers: Numbers): (Fault & { exact: boolean })[] {
  const peak = peakOf(numbers);
  const { value, exact, before, now } = peak;
  if (numbers.min === numbers.max || rate(now) <= rate(before)) return [];
  const name = `${exact ? "" : "about "}${formatAtScale(value, numbers.deviation)}`;
  const stuck =
    exact && !isShiftedDominant(numbers, peak)
      ? stuckAt(name, before, now, isUsualDefault(numbers, peak))
      : [];
  const spike = spikeAt(name, before, now, spikeP(numbers, peak));
  const share = exact ? spike.share : rate(now) - CLUMPING * rate(before);
  const spikes = [{ ...spike, share }, swollenTie(numbers, peak, name) ?? []];
  return (stuck.length > 0 ? stuck : spikes.flat()).map((fault) => ({ ...fault, exact }));
}

/** A column that was all but constant may show nothing but that constant, shifted. */
function isShiftedDominant({ expected, current }: Numbers, { cell, now }: Peak): boolean {
  const top = Math.max(...expected.counts.with(cell, 0)) / total(expected.counts);
  return top > 0.9 && (current.min !== current.max || top ** now.rows > 1e-4);
}
