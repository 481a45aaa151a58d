import type { Summary } from "./summary.js";

/** These count rows as they came, or are no sums at all. */
const UNSCALED = new Set<unknown>(["min", "max", "labelled", "unlabelled", "labelledWeight", "shown"]);

function scaled(value: unknown, factor: number): unknown {
  if (typeof value === "number") return value * factor;
  if (value instanceof Float64Array) return value.map((cell) => cell * factor);
  if (value instanceof Map) return new Map([...value].map(([key, part]) => [key, scaled(part, factor)]));
  if (value === undefined) return value;
  const parts = Object.entries(value as object);
  return Object.fromEntries(
    parts.map(([key, part]) => [
      key,
      UNSCALED.has(key) ? part : scaled(part, key === "squaredWeights" ? factor ** 2 : factor),
    ]),
  );
}

/**
 * Sums of weights would pass for more evidence than there is. This shrinks them to Kish's effective number of
 * rows, which changes no share or mean. Merge first: each summary has a factor of its own.
 */
export function asEffectiveRows({ weights, ...summary }: Summary): Summary {
  if (!weights) return summary;
  const { rows, numeric, categorical, unserved, outcomes } = summary;
  const factor = (rows + weights.sum) / (rows + weights.squares) || 0;
  return {
    ...summary,
    ...(scaled({ numeric, categorical, unserved, outcomes }, factor) as Partial<Summary>),
  };
}
