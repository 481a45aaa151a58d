import { readFileSync } from "node:fs";
import { resolve } from "node:path";
import { describe, expect, test } from "vitest";
import { Random } from "../../src/common/random.js";
import { DEFAULT_MODEL } from "../../src/config/model.js";
import { compareFiles } from "../../src/offline/check.js";
import { chiSquareTail, likelihoodRatioP } from "../../src/stats/chi-square.js";
import { mean, quantile } from "../../src/stats/histogram.js";
import { ksAsymptoticP, ksPValue } from "../../src/stats/ks-significance.js";
import { numericOf } from "../../src/summary/summary.js";
import { checkRows } from "../support/check.js";
import { engine } from "../support/engine.js";

// Written by scripts/scipy-fixtures.py.
const fixture = (name) => resolve(import.meta.dirname, "../fixtures/scipy", name);
const scipy = JSON.parse(readFileSync(fixture("expected.json"), "utf8"));

function expectWithin(actual, expected, tolerance, what) {
  expect.soft(actual, what).toBeTypeOf("number");
  expect
    .soft(Math.abs(actual - expected), `${what}: ${actual}, not ${expected}`)
    .toBeLessThanOrEqual(tolerance);
}

describe("against SciPy", () => {
  test.for(Object.entries(scipy.cases))("every metric of the %s files", async ([name, columns]) => {
    const { findings, rows: sizes } = await compareFiles(engine, {
      reference: fixture(`${name}-reference.csv`),
      current: fixture(`${name}-current.csv`),
      settings: DEFAULT_MODEL,
    });
    for (const [column, { deviation, distinct, ...expected }] of Object.entries(columns)) {
      const { metrics, rows } = findings.find((each) => each.detector === "drift" && each.subject === column);
      const tolerances = { ks: 1e-12, wasserstein: Math.max(0.01 * deviation, 1e-9) };
      if (distinct > 256) {
        // KS is then approximate, and its p-value is that of the distance reported.
        tolerances.ks = 0.004;
        expected.ks_p = ksPValue(metrics.ks, sizes.reference, rows);
      }
      for (const [metric, value] of Object.entries(expected)) {
        expectWithin(metrics[metric], value, tolerances[metric] ?? 1e-6, `${column} ${metric}`);
      }
    }
  });

  test("KS p-values, from 3 rows to 400,000", () => {
    for (const { n, m, distance, p } of scipy.ks_p) {
      expectWithin(ksPValue(distance, n, m), p, 1e-6, `${distance} on ${n} and ${m} rows`);
    }
  });

  test("the tails that decisions rest on keep their precision when tiny", () => {
    for (const [z, p] of scipy.kolmogorov_tail) expectWithin(ksAsymptoticP(z, 2, 2), p, p * 1e-8, `z ${z}`);
    for (const [before, now, p] of scipy.likelihood_ratio) {
      expectWithin(likelihoodRatioP(before, now), p, p * 1e-8, `${before} against ${now}`);
    }
    for (const [statistic, degrees, p] of scipy.chi_square_tail) {
      expectWithin(chiSquareTail(statistic, degrees), p, p * 1e-8, `${statistic} on ${degrees} degrees`);
    }
  });
});

describe("the grid", () => {
  const random = new Random(2);
  const sample = (count, make) => Array.from({ length: count }, () => ({ x: make() }));

  test("stays small, and keeps the mean exact far outside the baseline", async () => {
    const now = sample(500, () => random.normal(0, 1e6));
    const { baseline, current } = await checkRows(
      sample(20_000, () => 1 / random.normal()),
      now,
    );
    const [column] = baseline.plan.columns;
    expect(column.grid.length).toBeLessThanOrEqual(420);
    expect(mean(numericOf(current, column))).toBeCloseTo(now.reduce((sum, { x }) => sum + x, 0) / 500, 4);
  });

  test.for([0.1, 1, 50])("keeps latency percentiles close at %d times the baseline's", async (factor) => {
    const latency = () => 40 * Math.exp(random.normal(0, 0.7));
    const now = sample(700, () => factor * latency());
    const { baseline, current } = await checkRows(sample(2000, latency), now, {
      columns: { latency: "x" },
    });
    const histogram = numericOf(current, baseline.plan.columns[0]);
    const sorted = now.map(({ x }) => x).sort((a, b) => a - b);
    for (const level of [0.5, 0.95, 0.99]) {
      const rank = level * (sorted.length - 1);
      const exact = sorted[Math.floor(rank)] * (1 - (rank % 1)) + sorted[Math.ceil(rank)] * (rank % 1);
      expectWithin(quantile(histogram, level), exact, 0.01 * exact, `level ${level}`);
    }
  });
});
