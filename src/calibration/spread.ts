import { quantile } from "simple-statistics";

/** How far one value lay from what was expected of it, with its own standard error. */
export interface Residual {
  value: number;
  error: number;
}

/** How far ordinary windows stray. */
export interface Spread {
  /** Their deviation beyond sampling error. */
  excess: number;
  /** As much of that as is sure, from so few windows. */
  sureExcess: number;
  /** The 99th percentile of their distances, each in its own total deviations. */
  tail: number;
  /** How many independent windows they are worth: neighbours that stray together count as one. */
  count: number;
}

/** In deviations of the windows' own straying, and of sampling, whose significance each detector tests as well. */
const DEVIATIONS = { excess: 4, sampling: 3 };
/** A heavy tail, as of storms, reaches this far past its 99th percentile. */
const BEYOND_TAIL = 1.5;
/** A deviation measured on this many windows is doubled, as Student's t would have it. */
const FEW_WINDOWS = 8;

/** The method of moments, with precise windows counting for more. `residuals` are one or more. */
export function spreadOf(residuals: readonly Residual[]): Spread {
  const count = residuals.length;
  let [squares, products, previous] = [0, 0, 0];
  for (const { value } of residuals) {
    squares += value ** 2;
    products += value * previous;
    previous = value;
  }
  let [variance, doubt] = [squares / count, 0];
  for (let turn = 0; turn < 3; turn++) {
    let [weights, excess, sampling] = [0, 0, 0];
    for (const { value, error } of residuals) {
      const weight = 1 / (variance + error ** 2 || 1);
      weights += weight;
      excess += weight * (value ** 2 - error ** 2);
      sampling += weight * error ** 2;
    }
    [variance, doubt] = [Math.max(0, excess / weights), (sampling / weights) * Math.sqrt(2 / count)];
  }
  const correlation = Math.max(0, products / squares || 0);
  const distances = residuals.map(
    ({ value, error }) => Math.abs(value) / Math.sqrt(variance + error ** 2) || 0,
  );
  return {
    excess: Math.sqrt(variance),
    sureExcess: Math.sqrt(Math.max(0, variance - DEVIATIONS.sampling * doubt)),
    tail: quantile(distances, 0.99),
    count: Math.max(FEW_WINDOWS / 2, (count * (1 - correlation)) / (1 + correlation)),
  };
}

/** How far from its centre a window with this sampling error may lie and still be usual. */
export function marginOf({ excess, sureExcess, tail, count }: Spread, error: number): number {
  return Math.max(
    Math.hypot(DEVIATIONS.excess * (1 + FEW_WINDOWS / count) * sureExcess, DEVIATIONS.sampling * error),
    Math.max(DEVIATIONS.sampling, BEYOND_TAIL * tail) * Math.hypot(excess, error),
  );
}

export function widened(spread: Spread, factor: number): Spread {
  return { ...spread, excess: factor * spread.excess, sureExcess: factor * spread.sureExcess };
}
