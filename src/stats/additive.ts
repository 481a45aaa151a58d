import { mean, variance } from "simple-statistics";

/** A value as its mean, plus one term for the bin that each input is in. */
export interface AdditiveModel {
  mean: number;
  /** By input, then by bin. */
  terms: number[][];
  /** The deviation of the fitted values. */
  deviation: number;
  /** The share of the variance that a fit to half of the rows explains in the other half. */
  explained: number;
}

/** `bins` has each row's bin, below `size`. */
interface BinnedInput {
  size: number;
  bins: readonly number[];
}

const PASSES = 8;
/** A bin's term is drawn towards 0 as if by this many rows, so that thin bins say little. */
const PRIOR_ROWS = 20;

/** Backfitting on every `stride`th row. The residuals are of all rows. */
function backfit(
  inputs: readonly BinnedInput[],
  centred: readonly number[],
  stride: number,
): { terms: number[][]; residuals: number[] } {
  const residuals = [...centred];
  const terms = inputs.map(({ size }) => new Array<number>(size).fill(0));
  for (let pass = 0; pass < PASSES; pass++) {
    for (const [input, { size, bins }] of inputs.entries()) {
      const [old, sums, rows] = [terms[input] as number[], new Float64Array(size), new Float64Array(size)];
      for (let row = 0; row < bins.length; row += stride) {
        const bin = bins[row] as number;
        (sums[bin] as number) += (residuals[row] as number) + (old[bin] as number);
        (rows[bin] as number)++;
      }
      const next = old.map((_, bin) => (sums[bin] as number) / ((rows[bin] as number) + PRIOR_ROWS));
      bins.forEach((bin, row) => {
        (residuals[row] as number) -= (next[bin] as number) - (old[bin] as number);
      });
      terms[input] = next;
    }
  }
  return { terms, residuals };
}

/** `values` are in random order. */
export function fitAdditive(inputs: readonly BinnedInput[], values: number[]): AdditiveModel {
  const level = mean(values);
  const centred = values.map((value) => value - level);
  const heldOut = (all: number[]): number[] => all.filter((_, row) => row % 2 === 1);
  const { terms, residuals } = backfit(inputs, centred, 1);
  return {
    mean: level + mean(residuals),
    terms,
    deviation: Math.sqrt(variance(centred.map((value, row) => value - (residuals[row] as number)))),
    explained: 1 - variance(heldOut(backfit(inputs, centred, 2).residuals)) / variance(heldOut(centred)),
  };
}
