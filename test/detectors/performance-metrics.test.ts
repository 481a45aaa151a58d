import { readFileSync } from "node:fs";
import { resolve } from "node:path";
import { describe, expect, test } from "vitest";
import { modelSchema } from "../../src/config/model.js";
import { compareFiles } from "../../src/offline/check.js";
import { proportion } from "../../src/stats/estimate.js";
import { isotonic } from "../../src/stats/isotonic.js";
import { checkRows } from "../support/check.js";
import { many, ROLES } from "../support/classifier.js";
import { engine } from "../support/engine.js";

const fixture = (name) => resolve(import.meta.dirname, "../fixtures/sklearn", name);
const expected = JSON.parse(readFileSync(fixture("expected.json"), "utf8"));

describe("against scikit-learn", () => {
  test.each(Object.keys(expected))("%s", async (name) => {
    const { metrics, matrix, calibration, columns, performance } = expected[name];
    const file = fixture(`${name}.csv`);
    const settings = modelSchema.parse({
      columns: { ...ROLES, score: matrix ? "s" : undefined, ...columns },
      performance,
    });
    const { findings } = await compareFiles(engine, { reference: file, current: file, settings });
    const found = findings.find(({ detector }) => detector === "performance");
    expect(found).toMatchObject({ subject: "y", status: "ok", task: name.split("-")[0] });
    for (const [metric, value] of Object.entries(metrics)) {
      expect(Math.abs(found.metrics[metric] - value), metric).toBeLessThan(
        metric.endsWith("_auc") ? 1e-3 : 1e-6,
      );
      expect(found.intervals[metric][0]).toBeLessThan(value);
      expect(found.intervals[metric][1]).toBeGreaterThan(value);
    }
    expect(found.confusion?.matrix).toEqual(matrix);
    for (const [part, values] of Object.entries(calibration ?? {})) {
      // A score within a cell's width of a bin's edge may be counted beside it.
      expect(found.calibration.map((bin) => bin[part])).toEqual(
        values.map((value) => expect.closeTo(value, 1)),
      );
    }
  });
});

test("a share's interval is Clopper and Pearson's", () => {
  expect(proportion(3, 20).interval(0.025)).toEqual([
    expect.closeTo(0.032071, 5),
    expect.closeTo(0.378927, 5),
  ]);
  expect(proportion(0, 10).interval(0.025)).toEqual([0, expect.closeTo(1 - 0.025 ** 0.1, 6)]);
});

test("isotonic regression pools the shares that fall, and joins the pools", () => {
  const curve = isotonic([0, 6, 2, 10].map((hits, at) => ({ at, hits, rows: 10 })));
  expect([-5, 0.5, 1, 2, 2.5, 9].map(curve)).toEqual([0, 0.2, 0.4, 0.4, 0.7, 1]);
});

describe("classes", () => {
  const rowsOf = (pairs) => pairs.map(([p, y], x) => ({ x, p, y }));
  const judge = async (reference, current, performance = {}, columns = { prediction: "p", label: "y" }) =>
    (await checkRows(reference, current, { columns, performance })).find("y", "performance");
  const both = rowsOf([
    [1, 1],
    [0, 0],
    [1, 0],
    [0, 1],
  ]);

  test("have one spelling", async () => {
    const found = await judge(
      both,
      rowsOf([
        ["1", "1.0"],
        ["True", 1],
        ["1.0", "true"],
        ["false", "0.0"],
        [0, "TRUE"],
        [1, null],
      ]),
    );
    expect(found.confusion).toEqual({
      classes: ["0", "1"],
      matrix: [
        [1, 0],
        [1, 3],
      ],
    });
    expect(found).toMatchObject({
      rows: 5,
      status: "no_data",
      metrics: { recall: 0.75, label_coverage: 5 / 6 },
    });
  });

  test("a window with one class has null only for what is undefined", async () => {
    const scored = (rows) => rows.map((row) => ({ ...row, s: 0.2 + 0.6 * row.p }));
    const { metrics } = await judge(
      scored(both),
      scored(
        rowsOf([
          [0, 0],
          [1, 0],
        ]),
      ),
      {},
      ROLES,
    );
    expect(metrics).toMatchObject({ accuracy: 0.5, precision: 0, recall: null, f1: 0, roc_auc: null });
    expect(metrics.log_loss).toBeCloseTo(-Math.log(0.8 * 0.2) / 2, 9);
    const quiet = await judge(both, rowsOf([[0, 0]]));
    expect(quiet.metrics).toMatchObject({
      accuracy: 1,
      precision: null,
      recall: null,
      f1: null,
      log_loss: null,
    });
  });

  test("the positive one is the rarer unless it is set, and must exist", async () => {
    const rows = rowsOf([
      ["ok", "ok"],
      ["ok", "ok"],
      ["ok", "__proto__"],
      ["__proto__", "__proto__"],
    ]);
    expect(await judge(rows, rows)).toMatchObject({ positive_class: "__proto__", metrics: { recall: 0.5 } });
    expect((await judge(rows, rows, { positive_class: "ok" })).metrics.recall).toBe(1);
    await expect(judge(rows, rows, { positive_class: "fraud" })).rejects.toThrow(/"fraud" is not among/);
  });

  test("a score without a prediction is cut at 0.5, and tells which class it is about", async () => {
    const rows = [
      [0.5, "good"],
      [0.9, "good"],
      [0.4, "good"],
      [0.1, "bad"],
    ].map(([s, y]) => ({ s, y }));
    const found = await judge(rows, rows, {}, { score: "s", label: "y" });
    expect(found).toMatchObject({ positive_class: "good", metrics: { accuracy: 0.75, roc_auc: 1 } });
  });

  test("ranks in place of probabilities have an ROC AUC but no log loss", async () => {
    const rows = [
      [1, 0],
      [4, 0],
      [4, 1],
      [9, 1],
    ].map(([s, y]) => ({ s, y, p: Number(s > 4) }));
    expect(await judge(rows, rows, {}, ROLES)).toMatchObject({
      calibration: null,
      metrics: { roc_auc: 0.875, log_loss: null },
    });
  });

  test("labels in another vocabulary are named as the fault", async () => {
    const found = await judge(both, rowsOf(many(30, (at) => [at % 2, at % 3 ? "yes" : "no"])));
    expect(found).toMatchObject({ status: "warning", reason: expect.stringContaining('such as "yes"') });
    const scored = many(30, (at) => ({ s: at % 3 ? 0.9 : 0.1, y: at % 3 ? "yes" : "no" }));
    const unlabelled = (performance) => judge([{ s: 0.5 }], scored, performance, { score: "s", label: "y" });
    expect((await unlabelled({})).reason).toContain('such as "yes"');
    expect((await unlabelled({ positive_class: "yes" })).metrics.accuracy).toBe(1);
  });
});
