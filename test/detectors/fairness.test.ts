import { readFileSync } from "node:fs";
import { resolve } from "node:path";
import { expect, test } from "vitest";
import { renderComparison } from "../../src/cli/check-report.js";
import { Random } from "../../src/common/random.js";
import { modelSchema } from "../../src/config/model.js";
import { compareFiles } from "../../src/offline/check.js";
import { backtestRows, hourly } from "../support/backtest.js";
import { checkRows } from "../support/check.js";
import { engine } from "../support/engine.js";
import { needSharedData, sharedData } from "../support/files.js";

const fixture = (name) => resolve(import.meta.dirname, "../fixtures/fairlearn", name);
const { subjects } = JSON.parse(readFileSync(fixture("expected.json"), "utf8"));
const columns = { prediction: "approved", label: "repaid", protected: ["sex"] };
const unlabelled = { prediction: "approved", protected: ["sex"] };

async function againstItself(file, settings) {
  const notes = [];
  const job = { reference: file, current: file, onNote: (note) => notes.push(note) };
  const result = await compareFiles(engine, { ...job, settings: modelSchema.parse(settings) });
  const fair = result.findings.filter(({ detector }) => detector === "fairness");
  return { result, notes, of: Object.fromEntries(fair.map((finding) => [finding.subject, finding])) };
}

/** A group's rows, of which exactly this share is approved. */
const group = (sex, rows, share) =>
  Array.from({ length: rows }, (_, row) => ({ sex, approved: Number(row < rows * share) }));
const closeTo = (values) =>
  Object.fromEntries(Object.entries(values).map(([name, value]) => [name, expect.closeTo(value, 9)]));

test("metrics and group tables match Fairlearn", async () => {
  const { of } = await againstItself(fixture("rows.csv"), {
    columns: { ...columns, protected: ["sex", "region"] },
    fairness: { intersections: [["sex", "region"]] },
  });
  expect(Object.keys(of)).toEqual(Object.keys(subjects));
  for (const [subject, { metrics, groups }] of Object.entries(subjects)) {
    expect(of[subject]).toMatchObject({ status: "ok", rows: 1500, metrics: closeTo(metrics) });
    expect(Object.keys(of[subject].groups).sort()).toEqual(Object.keys(groups).sort());
    for (const [name, rates] of Object.entries(groups))
      expect(of[subject].groups[name]).toMatchObject(closeTo(rates));
  }
  expect(of.region.groups).toMatchObject({ 1: { judged: true }, "(missing)": { judged: false } });
});

test("a multiclass model is judged on accuracy, and a regression not at all", async () => {
  const grades = { prediction: "grade", label: "true_grade", protected: ["region"] };
  const { of } = await againstItself(fixture("rows.csv"), { columns: grades });
  expect(of.region.status).toBe("ok");
  expect(of.region.metrics).toMatchObject({
    ...closeTo({ accuracy_difference: subjects.region.multiclass_accuracy_difference }),
    demographic_parity_ratio: null,
    equalized_odds_difference: null,
    theil_index: null,
  });
  const regression = await againstItself(fixture("rows.csv"), {
    columns: grades,
    performance: { task: "regression" },
  });
  expect(regression.of.region).toMatchObject({
    status: "no_data",
    reason: expect.stringContaining("regression"),
  });
});

test("ProPublica's rates for COMPAS are reproduced, noted and printed", async (context) => {
  needSharedData(context);
  const { of, notes, result } = await againstItself(sharedData("compas/compas.csv"), {
    columns: { prediction: "high_risk", label: "two_year_recid", protected: ["race"] },
  });
  const published = (name) => ["fpr", "fnr"].map((rate) => (100 * of.race.groups[name][rate]).toFixed(2));
  expect(published("African-American")).toEqual(["44.85", "27.99"]);
  expect(published("Caucasian")).toEqual(["23.45", "47.72"]);
  expect(of.race.status).toBe("ok");
  expect(notes).toEqual([expect.stringMatching(/four-fifths rule and the 0.05 limit on a gap for race/)]);
  const report = renderComparison(result, { reference: "a", current: "b" }, { width: 100, colour: false });
  expect(report).toMatch(/African-American +3,696 .* 44\.85% +27\.99%/);
  expect(report).toMatch(/† Native American +18 /);
});

test("a widened gap is found without labels, between groups of any name", async () => {
  const before = [...group("__proto__", 1000, 0.5), ...group("2", 1000, 0.5)];
  const after = [...group("__proto__", 1000, 0.5), ...group("2.0", 1000, 0.3), ...group("(missing)", 5, 1)];
  const { find } = await checkRows(before, [...after, ...group(null, 100, 0)], { columns: unlabelled });
  const finding = JSON.parse(JSON.stringify(find("sex", "fairness")));
  expect(finding.status).toBe("critical");
  expect(finding.reason).toContain(
    'selection rate is 50% for "__proto__" (1,000 rows) and 30% for "2" (1,000 rows), against 50% and 50%',
  );
  expect(finding.metrics).toMatchObject({
    demographic_parity_difference: 1,
    equal_opportunity_difference: null,
    theil_index: null,
  });
  expect(
    Object.fromEntries(Object.entries(finding.groups).map(([name, { judged }]) => [`:${name}`, judged])),
  ).toEqual({ ":__proto__": true, ":2": true, ":(missing)": false, ':"(missing)"': false });
  expect(finding.groups[2]).toMatchObject({ tpr: null, intervals: { tpr: null } });
  expect(finding.groups[2].intervals.selection_rate).toEqual([
    expect.closeTo(0.272, 3),
    expect.closeTo(0.33, 3),
  ]);
});

test("limits work without a baseline's groups or predictions, and only when the whole interval is beyond", async () => {
  const reference = [{ age: 30 }, { age: 40 }];
  const judge = async (rows, fairness) => {
    const current = [...group("M", rows, 0.5), ...group("F", rows, 0.35)].map((row) => ({ age: 30, ...row }));
    return (await checkRows(reference, current, { columns: unlabelled, fairness })).find("sex", "fairness");
  };
  expect((await judge(2000, {})).status).toBe("no_data");
  expect((await judge(100, { presets: ["four_fifths", "five_points"] })).status).toBe("ok");
  expect(await judge(2000, { presets: ["four_fifths"] })).toMatchObject({
    status: "critical",
    reason: expect.stringContaining("demographic_parity_ratio is 0.7, below its limit of 0.8"),
  });
});

test("an id named as protected is pooled past 200 groups", async () => {
  const rows = Array.from({ length: 500 }, (_, row) => ({ sex: `id${row}`, approved: row % 2 }));
  const finding = (await checkRows(rows, rows, { columns: unlabelled })).find("sex", "fairness");
  expect(finding).toMatchObject({ status: "no_data", rows: 500, groups: { "(other)": { rows: 300 } } });
  expect(Object.keys(finding.groups)).toHaveLength(201);
});

test("thin windows are judged together, and a gap that the baseline has at that hour is no news", async () => {
  const random = new Random(1);
  const make = (hour, row) => {
    const sex = row % 2 ? "F" : "M";
    const harsh = sex === "F" && (hour % 24 < 4 || hour >= 34);
    return { sex, approved: Number(random.next() < (harsh ? 0.2 : 0.6)) };
  };
  const log = hourly(24, 42, (hour) => (hour < 28 ? 1000 : 50), make);
  const { series } = await backtestRows(hourly(0, 24, 400, make), log, {
    columns: unlabelled,
    warm_up: "0s",
  });
  const findings = series("sex", "fairness");
  expect(findings.slice(0, 10).map(({ status }) => status)).toEqual(Array(10).fill("ok"));
  expect(findings.at(-1)).toMatchObject({
    status: "critical",
    rows: 50,
    reason: expect.stringContaining("on predictions from"),
  });
});
