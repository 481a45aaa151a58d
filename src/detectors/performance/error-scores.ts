import { type Estimate, positiveMean, signedMean, transformed } from "../../stats/estimate.js";
import type { ErrorSums, Moments, Outcomes } from "../../summary/outcomes.js";
import type { RegressionTask } from "../../summary/task.js";

type ErrorMetric = "mae" | "rmse" | "r2" | "wape" | "mase" | "bias";

export function meanOf({ rows, sum, squares }: Moments): Estimate {
  return positiveMean(rows, sum, squares);
}

/** The metrics that some rows' errors define. */
export function errorMetrics({
  absoluteError,
  squaredError,
  labels,
  means,
}: ErrorSums): Map<ErrorMetric, Estimate> {
  const { rows } = labels;
  const variance = labels.squares / rows - (labels.sum / rows) ** 2;
  const [size, scaled, signed] = ["size", "mase", "bias"].map((name) => means?.get(name));
  const all: [ErrorMetric, Estimate | false | undefined][] = [
    ["mae", meanOf(absoluteError)],
    ["rmse", transformed(meanOf(squaredError), Math.sqrt)],
    // Equal labels leave a trace of rounding rather than 0.
    [
      "r2",
      variance > (1e-12 * labels.squares) / rows &&
        transformed(meanOf(squaredError), (error) => 1 - error / variance),
    ],
    ["wape", size && transformed(meanOf(absoluteError), (error) => (error * size.rows) / size.sum)],
    ["mase", scaled && meanOf(scaled)],
    ["bias", signed && signedMean(signed.rows, signed.sum, signed.squares)],
  ];
  return new Map(
    all.filter((pair): pair is [ErrorMetric, Estimate] => Number.isFinite((pair[1] || undefined)?.value)),
  );
}

/** The share of actuals at or below each quantile, by its level. */
export function quantileCoverage(
  { quantiles = [] }: RegressionTask,
  { means }: Outcomes,
): Map<number, Moments> {
  return new Map(
    quantiles.flatMap(({ name, level }): [number, Moments][] => {
      const below = means?.get(`below ${name}`);
      return below ? [[level, below]] : [];
    }),
  );
}
