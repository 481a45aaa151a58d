import { expect } from "vitest";
import { checkRows } from "./check.js";
import { randomForEachTest } from "./random.js";

export const random = randomForEachTest(3);
export const rows = (count, make) =>
  Array.from({ length: count }, (_, index) => ({ x: random.normal(), ...make(index) }));
export const ROLES = { prediction: "p", label: "y" };
export const chance = () => 1 / (1 + Math.exp(-2 * random.normal()));

/** Checks that like rows are quiet, and gives the result for broken ones. `make` is told which it writes. */
export async function broken(count, make, settings = {}) {
  const [reference, healthy, bad] = ["reference", "healthy", "broken"].map((kind) =>
    rows(count, (index) => make(kind, index)),
  );
  const quiet = await checkRows(reference, healthy, settings);
  expect(quiet.findings.filter(({ status }) => status === "warning" || status === "critical")).toEqual([]);
  return checkRows(reference, bad, settings);
}
