import { expect, test } from "vitest";
import { Random } from "../../src/common/random.js";
import { modelSchema } from "../../src/config/model.js";
import { backtest } from "../../src/offline/backtest.js";
import { checkRows } from "../support/check.js";
import { classified, many, ROLES } from "../support/classifier.js";
import { engine } from "../support/engine.js";
import { needSharedData, sharedData } from "../support/files.js";

async function expectEstimateNearTruth(reference, current) {
  const { find } = await checkRows(reference, current, { columns: ROLES });
  const [estimate, truth] = [find("y", "estimated_performance"), find("y", "performance")];
  expect(estimate.status).toBe("critical");
  for (const metric of ["accuracy", "precision", "recall", "f1", "roc_auc"]) {
    expect(Math.abs(estimate.metrics[metric] - truth.metrics[metric]), metric).toBeLessThan(0.025);
    expect(estimate.intervals[metric][0]).toBeLessThan(estimate.metrics[metric]);
  }
}

test("overconfident scores are calibrated before they are trusted", async () => {
  const random = new Random(1);
  const make = (spread) =>
    many(12_000, () => classified(random, { spread })).map((row) => ({
      ...row,
      s: 1 / (1 + Math.exp(-4 * row.x)),
    }));
  await expectEstimateNearTruth(make(3), make(1));
});

test("several classes are estimated from their probabilities", async () => {
  const random = new Random(2);
  const make = (spread) =>
    many(8000, () => {
      const weights = many(3, () => Math.exp(random.normal(0, spread)));
      const [a, b, c] = weights.map((weight) => weight / (weights[0] + weights[1] + weights[2]));
      const draw = random.next();
      const p = "abc"[[a, b, c].indexOf(Math.max(a, b, c))];
      return { p, "s.a": a, "s.b": b, "s.c": c, y: draw < a ? "a" : draw < a + b ? "b" : "c" };
    });
  await expectEstimateNearTruth(make(2.5), make(1.2));
});

test("on census-ma the estimate is near the truth, and flags the real drop", {
  timeout: 120_000,
}, async (context) => {
  needSharedData(context);
  const file = (name) => sharedData(`census-ma/${name}.parquet`);
  const ignore = "year AGEP SCHL MAR DIS ESP CIT MIG MIL ANC NATIVITY DEAR DEYE DREM SEX RAC1P".split(" ");
  const columns = {
    id: "id",
    prediction: "prediction",
    score: "predicted_probability",
    label: "employed",
    ignore,
  };
  const replay = async (wanted, labels) => {
    const job = { reference: file("reference"), current: file("analysis"), labels, windowRows: 5000 };
    const { windows } = await backtest(engine, { ...job, settings: modelSchema.parse({ columns }) });
    return windows.slice(0, 41).map(({ findings }) => findings.find(({ detector }) => detector === wanted));
  };
  const [estimates, truth] = [
    await replay("estimated_performance"),
    await replay("performance", file("labels")),
  ];
  expect(truth[27].metrics.accuracy).toBeCloseTo(0.766, 3);
  const errors = truth.map(({ metrics }, at) => Math.abs(metrics.accuracy - estimates[at].metrics.accuracy));
  expect(errors.reduce((a, b) => a + b) / errors.length).toBeLessThan(0.0055);
  const flagged = estimates.flatMap(({ status }, at) => (status === "ok" ? [] : [at]));
  // The windows that hold any of rows 133,619 to 143,889.
  expect(flagged).toEqual([26, 27, 28]);
});
