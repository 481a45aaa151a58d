import { expect, test } from "vitest";
import { fairnessSchema } from "../../src/config/fairness.js";
import { againstLimits } from "../../src/detectors/fairness/limits.js";
import { widening } from "../../src/detectors/fairness/widening.js";
import { adjustedRange } from "../../src/stats/gaps.js";
import { randomForEachTest } from "../support/random.js";

const LIMITS = { warning: 0.05, critical: 0.1 };
const random = randomForEachTest(7);
const exact = (rates, trials) =>
  rates.map((rate, index) => ({ key: `["${index}"]`, hits: rate * trials, trials }));
const drawn = (rates, trials) =>
  exact(rates, trials).map((share, index) => {
    let hits = 0;
    for (let row = 0; row < trials; row++) hits += Number(random.next() < rates[index]);
    return { ...share, hits };
  });
const statusOf = (before, now) => widening("selection_rate", { before, now }, LIMITS, 0.001).status;

test("chance differences among many small groups are not a widening", () => {
  const rates = Array(20).fill(0.3);
  const windows = Array.from({ length: 300 }, () => drawn(rates, 50));
  const mean = (measure) => windows.reduce((total, shares) => total + measure(shares), 0) / windows.length;
  const hits = (shares) => shares.map((share) => share.hits);
  expect(mean((shares) => (Math.max(...hits(shares)) - Math.min(...hits(shares))) / 50)).toBeGreaterThan(0.2);
  expect(mean((shares) => adjustedRange(shares))).toBeLessThan(0.05);
  expect(windows.filter((now) => statusOf(exact(rates, 5000), now) !== "ok").length).toBeLessThanOrEqual(1);
});

test.each([
  ["one group falls", [0.5, 0.4], [0.5, 0.2], "critical"],
  ["it falls a little", [0.5, 0.5], [0.5, 0.43], "warning"],
  ["a sure but slight fall", [0.5, 0.5], [0.5, 0.47], "ok"],
  ["the gap narrows", [0.5, 0.2], [0.5, 0.4], "ok"],
  ["the gap changes sides", [0.5, 0.3], [0.3, 0.5], "ok"],
  ["one of two trailing groups catches up", [0.5, 0.3, 0.3], [0.5, 0.5, 0.3], "ok"],
  ["everyone's odds double", [0.3, 0.1], [0.46, 0.18], "ok"],
  ["nobody was selected, and now one group is", [0, 0], [0.2, 0], "critical"],
])("%s", (_, before, now, status) => {
  expect(statusOf(exact(before, 20_000), exact(now, 20_000))).toBe(status);
});

test("a small baseline cannot make a widening sure", () => {
  expect(statusOf(exact([0.5, 0.5], 40), exact([0.5, 0.35], 20_000))).toBe("ok");
});

test("each limit reads its own rates, and a given one wins over a preset", () => {
  const shares = new Map([
    ["tpr", exact([0.8, 0.8], 5000)],
    ["fpr", exact([0.3, 0.1], 5000)],
  ]);
  const statuses = (config) =>
    againstLimits(shares, fairnessSchema.parse(config)).map(({ status }) => status);
  expect(statuses({})).toEqual([]);
  expect(statuses({ presets: ["five_points"] })).toEqual(["ok", "critical"]);
  expect(statuses({ presets: ["five_points"], limits: { equalized_odds_difference: 0.3 } })).toEqual([
    "ok",
    "ok",
  ]);
  expect(statuses({ limits: { equal_opportunity_difference: 0.05 } })).toEqual(["ok"]);
  expect(statuses({ limits: { average_odds_difference: 0.05 } })).toEqual(["critical"]);
  expect(statuses({ limits: { average_odds_difference: 0.15 } })).toEqual(["ok"]);
});

test("an intersection needs two different columns", () => {
  expect(() => fairnessSchema.parse({ intersections: [["sex", "sex"]] })).toThrow("two or more different");
});
