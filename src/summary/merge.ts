import { entry, sum } from "../common/collections.js";
import { mergeSmallest } from "../stats/distinct.js";
import { PackedCells } from "./codec.js";
import { emptySummary, type Summary } from "./summary.js";

function addCells(arrays: (Float64Array | PackedCells)[]): Float64Array {
  const total = new Float64Array(arrays[0]?.length ?? 0);
  for (const cells of arrays) {
    if (cells instanceof PackedCells) cells.addTo(total);
    else for (let cell = 0; cell < cells.length; cell++) (total[cell] as number) += cells[cell] as number;
  }
  return total;
}

function collect(sources: Iterable<[unknown, unknown]>[]): [unknown, unknown[]][] {
  const values = new Map<unknown, unknown[]>();
  for (const source of sources)
    for (const [key, value] of source) if (value !== undefined) entry(values, key, () => []).push(value);
  return [...values];
}

// One rule per shape, so that a new part of a summary merges without new code.
function combine(values: unknown[], property?: unknown): unknown {
  const [first] = values;
  if (values.length === 1) return first;
  if (typeof first === "number") {
    const numbers = values as number[];
    if (property === "min") return numbers.reduce((a, b) => Math.min(a, b));
    if (property === "max") return numbers.reduce((a, b) => Math.max(a, b));
    return sum(numbers);
  }
  if (property === "smallest") return mergeSmallest(values as number[][]);
  if (first instanceof Float64Array || first instanceof PackedCells)
    return addCells(values as Float64Array[]);
  if (first instanceof Map) {
    return new Map(collect(values as Map<unknown, unknown>[]).map(([key, parts]) => [key, combine(parts)]));
  }
  const properties = collect((values as object[]).map(Object.entries));
  return Object.fromEntries(properties.map(([key, parts]) => [key, combine(parts, key)]));
}

/** The result shares parts with its inputs: summaries are never changed once made. */
export function mergeSummaries(summaries: readonly Summary[]): Summary {
  return combine([emptySummary(), ...summaries]) as Summary;
}
