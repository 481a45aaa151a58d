import { expect, test } from "vitest";
import { formatAtScale, formatChange } from "../../src/common/text.js";

test.for([
  [41.26, 77, "41.3 → 77"],
  [2 / 3, 2 / 3, "0.667 → 0.667"],
  [1200.4, 3400.7, "1,200 → 3,401"],
  [-118.495, -118.516, "-118.50 → -118.52"],
  [1e15, 1e15 + 1000, "1.000000000000e+15 → 1.000000000001e+15"],
])("a change from %d to %d reads %s", ([before, after, text]) => {
  expect(formatChange(before, after)).toBe(text);
});

test("a value has the digits that its column's spread calls for", () => {
  expect([formatAtScale(37.77493, 20), formatAtScale(37.77493, 0.001)]).toEqual(["37.8", "37.775"]);
});
