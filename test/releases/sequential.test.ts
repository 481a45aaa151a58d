import { expect, test } from "vitest";
import { Random } from "../../src/common/random.js";
import { DEFAULT_MODEL, modelSchema } from "../../src/config/model.js";
import { judgeTrial } from "../../src/releases/judge.js";
import { contrast } from "../../src/stats/sequential.js";
import { simulate } from "../support/responder.js";
import { CHAMPION, noCounts, serve } from "./world.js";

const CANARIES = 1000;

/**
 * A canary with the default steps, margins and significance, run to its end by the real responder and judged
 * every minute. Traffic grows harder and slower at each step, for both versions alike.
 */
function fate(random, loss) {
  const world = simulate().run(1, { 7: "well" });
  world.tell({ type: "release", version: "8", stage: "canary", lineage: {} });
  const counts = noCounts();
  const release = () => world.state.responder.releases[0];
  world.evidence = () => {
    const { starts, weight } = release().trial;
    const step = starts.length - 1;
    const champion = { accuracy: 0.92 - 0.07 * step, errors: 0.002 * (1 + step), latency: 40 * (1 + step) };
    serve(
      random,
      counts,
      { rows: 400, weight, step },
      { ...champion, accuracy: champion.accuracy - loss },
      champion,
    );
    return { version: "8", starts, counts };
  };
  while (release().stage === "canary" && counts.errors.length < 1000) world.run(1, {});
  return release().stage;
}

test.each([
  { loss: 0, least: 0, most: 50 },
  { loss: 0.05, least: 950, most: 1000 },
])(
  "of 1,000 canaries $loss less accurate, $least to $most are rolled back",
  ({ loss, least, most }) => {
    const random = new Random(2026);
    const fates = Array.from({ length: CANARIES }, () => fate(random, loss));
    const count = (stage) => fates.filter((each) => each === stage).length;
    console.info(`loss ${loss}: ${count("rolled_back")} rolled back, ${count("champion")} promoted`);
    expect(count("rolled_back")).toBeGreaterThanOrEqual(least);
    expect(count("rolled_back")).toBeLessThanOrEqual(most);
    expect(count("rolled_back") + count("champion")).toBe(CANARIES);
  },
  240_000,
);

const constant = (count, value) => ({ count, sum: count * value, squares: count * value ** 2 });
const share = (count, rate) => ({ count, sum: count * rate, squares: count * rate });

test("the interval holds the truth at every look, for a rare and skewed amount too", () => {
  const random = new Random(8);
  const revenue = (count) => {
    const values = Array.from({ length: count }, () =>
      random.next() < 0.05 ? Math.exp(random.normal(3, 1)) : 0,
    );
    return { count, sum: values.reduce((a, b) => a + b), squares: values.reduce((a, b) => a + b * b, 0) };
  };
  const misses = Array.from({ length: 300 }, () => {
    const strata = [];
    while (strata.length < 40) {
      strata.push([revenue(50), revenue(450)]);
      const { first, second, radius } = contrast(strata, 0.05, false);
      if (Math.abs(first - second) > radius) return true;
    }
    return false;
  });
  expect(misses.filter(Boolean).length).toBeLessThanOrEqual(15);
});

test("a weight that rises as the traffic gets harder is no effect", () => {
  const strata = [
    [share(500, 0.95), share(9500, 0.95)],
    [share(5000, 0.7), share(5000, 0.7)],
  ];
  const { first, second } = contrast(strata, 0.05, true);
  expect(first).toBeCloseTo(second, 12);
  expect(contrast([[share(100, 1), share(0, 0)]], 0.05, true)).toBeUndefined();
});

const judged = (change, settings = DEFAULT_MODEL) => {
  const counts = noCounts();
  serve(new Random(1), counts, { rows: 200_000, weight: 0.5 }, { ...CHAMPION, ...change });
  return judgeTrial(counts, settings);
};

test.each([
  [{ errors: 0.03 }, "fail", /errors is 0.0\d+ against the champion's 0.00/],
  [{ latency: 60 }, "fail", /latency is (60|59)/],
  [{ latency: 42 }, "pass", /errors, latency, accuracy/],
  [{ accuracy: 0.9 }, "pass", /Surely within/],
  [{ accuracy: null }, "inconclusive", /accuracy has only 0 rows/],
])("%o is a %s", (change, verdict, reason) => {
  expect(judged(change)).toMatchObject({ verdict, reason: expect.stringMatching(reason) });
});

test("a few clean rows are no proof of a low error rate, and no rows are no pass", () => {
  const settings = modelSchema.parse({ canary: { require_labels: false } });
  const withErrors = (errors) => judgeTrial({ ...noCounts(), errors }, settings).verdict;
  expect(withErrors([])).toBe("inconclusive");
  expect(withErrors([[share(100, 0), share(100, 0)]])).toBe("inconclusive");
  expect(withErrors([[share(5000, 0), share(5000, 0)]])).toBe("pass");
});

test.each([
  ["higher_is_better", "fail"],
  ["lower_is_better", "pass"],
])("a lower custom metric, where %s, is a %s", (direction, verdict) => {
  const settings = modelSchema.parse({ metrics: { spend: { direction, threshold: 0 } } });
  const metrics = new Map([["spend", [[constant(100, 8), constant(100, 10)]]]]);
  expect(judgeTrial({ ...noCounts(), metrics }, settings).metrics.at(-1)).toMatchObject({
    verdict,
    margin: 0.5,
  });
});
