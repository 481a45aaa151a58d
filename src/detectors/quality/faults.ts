import { formatShare, plural } from "../../common/text.js";
import { total } from "../../stats/histogram.js";
import { countsOf } from "../../summary/summary.js";
import { categoryFaults } from "./categories.js";
import type { ColumnSample, Fault } from "./fault.js";
import { numbersOf } from "./numbers.js";
import { outOfRange } from "./range.js";
import { dominantValue } from "./spike.js";
import { unitChange } from "./units.js";
import { unusableValues } from "./unusable.js";

/** Earlier windows may confirm a fault only while this one shows it about as much, and this surely. */
const STILL_SHOWING = { share: 0.4, p: 0.2 };

/** Every sign of breakage in a column beside its baseline, the most telling first. */
export function faultsIn(sample: ColumnSample, significance: number): Fault[] {
  const { column, baseline, current } = sample;
  const unusable = unusableValues(sample);
  if (total(countsOf(current, column)) === 0) return unusable;
  if (total(countsOf(baseline, column)) === 0) {
    const share = total(countsOf(current, column)) / current.rows;
    const text = `was empty in the baseline, and has values in ${formatShare(share)} of rows`;
    return [...unusable, { kind: "appeared", share, p: 0, text }];
  }
  if (column.kind === "categorical") return [...unusable, ...categoryFaults({ ...sample, column })];
  const numbers = numbersOf({ ...sample, column });
  const sure = ({ p }: Fault): boolean => p <= significance;
  const [range, dominant] = [outOfRange(numbers), dominantValue(numbers)];
  // One repeated value can pass for a converted column, and converted values crowd into one cell.
  const oneValue = dominant.some((fault) => fault.exact && sure(fault));
  const units = oneValue ? [] : unitChange(numbers, range.some(sure), significance);
  return [...unusable, ...(units.length > 0 ? units : dominant), ...range];
}

/** A fault too rare to be sure of in a thin window is judged with the earlier ones. */
export function sureFaults(
  alone: ColumnSample,
  together: ColumnSample | undefined,
  significance: number,
): Fault[] {
  const faults = faultsIn(alone, significance);
  const doubtful = faults.some(({ p }) => p > significance && p <= STILL_SHOWING.p);
  const confirmed =
    doubtful && together ? faultsIn(together, significance).filter(({ p }) => p <= significance) : [];
  return faults.flatMap((fault) => {
    if (fault.p <= significance) return [fault];
    const wider = confirmed.find(({ kind }) => kind === fault.kind);
    if (!wider || fault.p > STILL_SHOWING.p || fault.share < STILL_SHOWING.share * wider.share) return [];
    return [{ ...wider, text: `${wider.text} over the last ${plural(together?.current.rows ?? 0, "row")}` }];
  });
}
