import { expect, test } from "vitest";
import { Random } from "../../src/common/random.js";
import { chooseMetric } from "../../src/releases/ab-metric.js";
import { judgeAbTest } from "../../src/releases/ab-test.js";

const TESTS = 1000;
const LOOKS = 40;
const ROWS_PER_LOOK = 250;

const question = (metric, direction = undefined) => ({
  challenger: "8",
  champion: "7",
  metric: chooseMetric({ metric, direction }, {}, [metric]),
  significance: 0.05,
});
const revenue = question("revenue", "higher_is_better");

const none = () => ({ count: 0, sum: 0, squares: 0, min: Infinity, max: -Infinity });
function add(moments, value) {
  moments.count++;
  moments.sum += value;
  moments.squares += value * value;
  moments.min = Math.min(moments.min, value);
  moments.max = Math.max(moments.max, value);
  return moments;
}
const repeated = (count, ...values) =>
  Array.from({ length: count }, (_, row) => values[row % values.length]).reduce(add, none());

/** `draw` gives a row's value at some level. Its expectation is the level times `mean`. */
const METRICS = {
  accuracy: { asked: question("accuracy"), draw: (random, level) => +(random.next() < level), mean: 1 },
  error_rate: { asked: question("error_rate"), draw: (random, level) => +(random.next() < level), mean: 1 },
  latency: {
    asked: question("latency"),
    draw: (random, level) => level * Math.exp(random.normal(0, 0.8)),
    mean: Math.exp(0.8 ** 2 / 2),
  },
  revenue: {
    asked: revenue,
    draw: (random, level) => (random.next() < level ? Math.exp(random.normal(3, 1)) : 0),
    mean: Math.exp(3.5),
  },
};

/** How many tests ever gave each verdict, and how many ever had an interval that missed the truth. */
function simulate(metric, levelsAt, shareAt) {
  const { asked, draw, mean } = METRICS[metric];
  const random = new Random(2026);
  const totals = { better: 0, worse: 0, missed: 0 };
  for (let run = 0; run < TESTS; run++) {
    const strata = [];
    const seen = new Set();
    for (let look = 0; look < LOOKS; look++) {
      const [levels, share, stratum] = [levelsAt(look), shareAt(look), [none(), none()]];
      for (let row = 0; row < ROWS_PER_LOOK; row++) {
        const side = random.next() < share ? 0 : 1;
        add(stratum[side], draw(random, levels[side]));
      }
      strata.push(stratum);
      const { verdict, interval } = judgeAbTest(strata, asked);
      const truth = (levels[0] - levels[1]) * mean;
      seen.add(verdict);
      if (interval && (truth < interval[0] || truth > interval[1])) seen.add("missed");
    }
    for (const key of Object.keys(totals)) totals[key] += +seen.has(key);
  }
  console.info(metric, levelsAt(0), shareAt(0), totals);
  return totals;
}

test.each([
  ["accuracy", 0.9, 0.5],
  ["error_rate", 0.005, 0.5],
  ["error_rate", 0.005, 0.1],
  ["latency", 40, 0.5],
  ["revenue", 0.05, 0.5],
  ["revenue", 0.05, 0.1],
])(
  "of 1,000 tests of equal versions on %s at %d, split at %d, at most 5% ever name a winner",
  (metric, level, share) => {
    const { better, worse } = simulate(
      metric,
      () => [level, level],
      () => share,
    );
    expect(better + worse).toBeLessThanOrEqual(0.05 * TESTS);
  },
  120_000,
);

test("nor do they when the challenger's share grows as both get worse", () => {
  const level = (look) => 0.95 - 0.005 * look;
  const { better, worse } = simulate(
    "accuracy",
    (look) => [level(look), level(look)],
    (look) => 0.05 + 0.0125 * look,
  );
  expect(better + worse).toBeLessThanOrEqual(0.05 * TESTS);
}, 120_000);

test.each([
  ["accuracy", 0.93, 0.9, "better"],
  ["error_rate", 0.015, 0.005, "worse"],
  ["latency", 36, 40, "better"],
  ["revenue", 0.1, 0.05, "better"],
])(
  "%s of %d against %d is found %s, and the interval covers the truth at every look",
  (metric, challenger, champion, verdict) => {
    const totals = simulate(
      metric,
      () => [challenger, champion],
      () => 0.5,
    );
    expect(totals[verdict]).toBeGreaterThanOrEqual(0.9 * TESTS);
    expect(totals[verdict === "better" ? "worse" : "better"]).toBeLessThanOrEqual(0.005 * TESTS);
    expect(totals.missed).toBeLessThanOrEqual(0.05 * TESTS);
  },
  120_000,
);

test.each([
  ["no rows", [], "no rows of the two versions"],
  [
    "rows from different times",
    [
      [repeated(500, 9), none()],
      [none(), repeated(500, 1)],
    ],
    "from the same time",
  ],
  ["49 rows", [[repeated(49, 9), repeated(500, 1)]], "only 49 rows"],
  ["only zeros", [[repeated(500, 0), repeated(500, 0)]], "are zero"],
  ["one purchase", [[add(repeated(500, 0), 30), repeated(500, 0)]], "are zero"],
  ["overflowing values", [[repeated(500, 1e200), repeated(500, 1)]], "too large"],
])("%s give no interval and no winner", (_name, strata, reason) => {
  expect(judgeAbTest(strata, revenue)).toMatchObject({
    verdict: "undecided",
    winner: null,
    interval: null,
    reason: expect.stringContaining(reason),
  });
});

test("rounding is no difference", () => {
  for (const value of [0.1, 0.7, 19.99, 1e9 + 0.1])
    for (let rows = 50; rows < 150; rows++)
      expect(judgeAbTest([[repeated(rows, value), repeated(1000, value)]], revenue).winner).toBeNull();
});

test("values of both signs are judged, in the metric's direction", () => {
  const strata = [[repeated(500, -4, 6), repeated(500, -6, 4)]];
  expect(judgeAbTest(strata, revenue)).toMatchObject({ verdict: "better", winner: "8", difference: 2 });
  const cost = question("cost", "lower_is_better");
  expect(judgeAbTest(strata, cost)).toMatchObject({ verdict: "worse", winner: "7", difference: 2 });
});

test("an event's own metric of zeros and ones is judged as a rate", () => {
  const strata = [[add(repeated(500, 0), 1), repeated(500, 0)]];
  const { interval } = judgeAbTest(strata, question("error_rate"));
  expect(interval[0]).toBeLessThan(0);
  expect(judgeAbTest(strata, question("clicked", "higher_is_better")).interval).toEqual(interval);
});
