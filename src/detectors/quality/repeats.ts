import { formatAtScale, quoted } from "../../common/text.js";
import { cellMean, total } from "../../stats/histogram.js";
import { SHARE } from "../../stats/scale.js";
import { countsOf } from "../../summary/summary.js";
import { filledShare, spikeAt } from "./dominant.js";
import type { ColumnSample, Fault } from "./fault.js";
import { numbersOf } from "./numbers.js";
import { riseP, type Share, sameShape } from "./shares.js";

/** A known value may be a default when it would take this share of the other rows to raise it so. */
const FILLED = 0.2;
/** With fewer values, one cannot gain while the others keep their proportions: there is no proportion. */
const MIN_VALUES = 3;

/** The cell whose share has grown most, in standard errors. A column of categories ends with the unseen ones. */
function peakOf(before: Float64Array, now: Float64Array, cells: number): { cell: number; gain: number } {
  const [n, m] = [total(before), total(now)];
  const peak = { cell: 0, gain: 0 };
  // A gain is at most the angle of the difference, so most cells need no angles.
  let least = 0;
  for (let cell = 0; cell < cells; cell++) {
    if (now[cell] === 0) continue;
    const was = (before[cell] as number) / n;
    const is = (now[cell] as number) / m;
    const gain = is - was > least ? SHARE.to(is) - SHARE.to(was) : 0;
    if (gain <= peak.gain) continue;
    Object.assign(peak, { cell, gain });
    least = SHARE.from(gain) * (1 - 1e-9);
  }
  return peak;
}

function cellsOf({ column, baseline }: ColumnSample): number {
  return countsOf(baseline, column).length - Number(column.kind === "categorical");
}

/** The most that any one value has gained, as the share that would be as surprising in a value never seen. */
export function greatestGain(sample: ColumnSample): Share {
  const { column, baseline, current } = sample;
  const counts = countsOf(current, column);
  const { gain } = peakOf(countsOf(baseline, column), counts, cellsOf(sample));
  return { count: SHARE.from(gain) * total(counts), rows: total(counts) };
}

function nameOf(sample: ColumnSample, cell: number): string {
  const { column } = sample;
  if (column.kind === "categorical") return quoted(column.categories[cell] ?? "");
  const { current, deviation } = numbersOf({ ...sample, column });
  return formatAtScale(cellMean(current, cell), deviation);
}

/** One value that has taken rows from all of the others alike, as a default does. */
export function surge(sample: ColumnSample): Fault | undefined {
  const { column, expected, current } = sample;
  const [before, now] = [countsOf(expected, column), countsOf(current, column)];
  const { cell } = peakOf(before, now, cellsOf(sample));
  const was = { count: before[cell] ?? 0, rows: total(before) };
  const is = { count: now[cell] ?? 0, rows: total(now) };
  const values = before.filter(Boolean).length;
  if (values < MIN_VALUES || filledShare(was, is) < FILLED) return undefined;
  if (!sameShape(before.with(cell, 0), now.with(cell, 0))) return undefined;
  return { ...spikeAt(nameOf(sample, cell), was, is, riseP(was, is) * values), unmistakable: false };
}
