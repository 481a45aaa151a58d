import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { modelSchema } from "../../src/config/model.js";
import { fairness } from "../../src/detectors/fairness/detect.js";
import { emptyOutcomes } from "../../src/summary/outcomes.js";
import { emptySummary } from "../../src/summary/summary.js";
import { backtestRows, hourly } from "../support/backtest.js";
import { needSharedData, sharedData } from "../support/files.js";
import { randomForEachTest } from "../support/random.js";

const settings = modelSchema.parse({ columns: { protected: ["sex", "race"] } });
const task = { kind: "binary", positive: "1", negative: "0", pooled: false };
const plan = { columns: [], task, groupings: [["sex"], ["race"]] };
const random = randomForEachTest(3);
const SPLITS = 100;

function people() {
  const [, ...lines] = readFileSync(sharedData("compas/compas.csv"), "utf8").trim().split("\n");
  return lines.map((line) => {
    const [sex, , race, priors, , , predicted, actual] = line.split(",");
    const keys = { sex: JSON.stringify([sex]), race: JSON.stringify([race]) };
    return { keys, priors: Math.min(2, (priors - 3.5) / 4.9), predicted: +predicted, actual: +actual };
  });
}

/** Counted here rather than by the engine, so that hundreds of windows take a moment. */
function summaryOf(rows) {
  const groups = new Map(["sex", "race"].map((subject) => [subject, new Map()]));
  for (const [subject, counts] of groups) {
    for (const { keys, predicted, actual } of rows) {
      const into = counts.get(keys[subject]) ?? {
        rows: 0,
        selected: 0,
        labelled: 0,
        correct: 0,
        positives: 0,
        tp: 0,
        fp: 0,
      };
      counts.set(keys[subject], into);
      into.rows++;
      into.labelled++;
      into.selected += predicted;
      into.positives += actual;
      into.correct += Number(predicted === actual);
      into[actual ? "tp" : "fp"] += predicted;
    }
  }
  return { ...emptySummary(), rows: rows.length, outcomes: { ...emptyOutcomes(), groups } };
}

/** Drawn with a tilt towards more or fewer prior offences, which moves every group's rates. */
function traffic(pool, size, tilt) {
  const rows = [];
  while (rows.length < size) {
    const row = random.pick(pool);
    if (random.next() < Math.exp(tilt * row.priors - 2 * Math.abs(tilt))) rows.push(row);
  }
  return rows;
}

function flaggedOf(all, size, change = (row) => row) {
  return Array.from({ length: SPLITS }).filter((_, split) => {
    const halves = [[], []];
    for (const row of all) random.pick(halves).push(row);
    const tilt = random.normal(0, 0.05) + 0.2 * Math.sin(split);
    const baseline = { plan, summary: summaryOf(halves[0]), subject: "label", hours: new Map() };
    const outcomes = {
      version: "",
      baseline,
      current: summaryOf(traffic(halves[1], size, tilt).map(change)),
    };
    // With no history, any sure and large widening is flagged.
    const measured = fairness.measure({ settings, window: null, baseline: {}, outcomes });
    return measured.some(({ signals }) => signals.some(({ effect }) => effect(undefined)));
  }).length;
}

test.for([100, 1000, 20_000])("real rows with a moving mix stay quiet at %i a window", (size, context) => {
  needSharedData(context);
  expect(flaggedOf(people(), size)).toBeLessThanOrEqual(1);
});

test.for([
  [1000, 40],
  [5000, 80],
])("halving one group's selections is found at %i a window in %i of 100", ([size, least], context) => {
  needSharedData(context);
  const halved = (row) =>
    row.keys.race === '["Caucasian"]' && random.next() < 0.5 ? { ...row, predicted: 0 } : row;
  expect(flaggedOf(people(), size, halved)).toBeGreaterThanOrEqual(least);
});

test("a gap that swings with the inputs, too gently for one hour to show, hides no real one", async () => {
  const row = (hour, index) => {
    const swing = Math.sin((Math.PI * hour) / 12);
    const rate = index % 2 ? 0.5 : 0.5 - 0.1 * swing - (hour === 79 ? 0.3 : 0);
    // Evenly spread rather than drawn, so that the rates are exact.
    const p = Number(((index >> 1) * 0.618034 + hour * 0.37) % 1 < rate);
    return { x: random.normal(2 * swing), sex: index % 2 ? "f" : "m", p };
  };
  const { series } = await backtestRows(hourly(0, 72, 80, row), hourly(77, 80, 8000, row), {
    columns: { prediction: "p", protected: ["sex"] },
    warm_up: "0s",
  });
  expect(series("sex", "fairness").map(({ status }) => status)).toEqual(["ok", "ok", "critical"]);
});
