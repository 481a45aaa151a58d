import { expect, test } from "vitest";
import { Calibration } from "../../src/calibration/calibration.js";
import { overallStatus } from "../../src/common/finding.js";
import { judgeVersion } from "../../src/evaluation/examine.js";
import { backtestRows, hourly } from "../support/backtest.js";
import { randomForEachTest } from "../support/random.js";

const random = randomForEachTest(5);
const rows = (mean) => hourly(0, 1, 600, () => ({ bad: random.normal(), moved: random.normal(mean) }));

const seen = [];
const capture = (evidence) => {
  seen.push(evidence);
  return [];
};
const replay = backtestRows(rows(0), rows(1), { warm_up: "0s" }, { detectors: [capture] }).then(
  () => seen[0],
);

const failing = (object, key) =>
  Object.defineProperty({ ...object }, key, {
    get() {
      throw new Error("unreadable");
    },
  });
const judged = (evidence) =>
  judgeVersion(evidence, new Calibration(evidence.settings, true), evidence.window, []).findings;
const verdicts = (findings) => findings.map((each) => `${each.detector} ${each.subject} ${each.status}`);

test("a detector that throws on one column says so, and judges the others", async () => {
  const evidence = await replay;
  const numeric = new Map(evidence.current.numeric);
  numeric.set("bad", failing(numeric.get("bad"), "counts"));
  const findings = judged({ ...evidence, current: { ...evidence.current, numeric } });
  expect(verdicts(findings)).toEqual(
    expect.arrayContaining([
      "drift bad no_data",
      "quality bad no_data",
      "drift moved critical",
      "quality moved ok",
    ]),
  );
  expect(findings[0].reason).toBe("bad could not be judged, because the detector failed: unreadable");
  expect(findings[0].error).toBe("unreadable");
  expect(overallStatus(findings.filter(({ status }) => status !== "critical"))).toBe("no_data");
});

test("a detector that throws altogether, or a failed search for causes, spoils no verdict", async () => {
  const evidence = await replay;
  const baseline = { ...evidence.baseline, plan: failing(evidence.baseline.plan, "segments") };
  expect(verdicts(judged({ ...evidence, baseline }))).toEqual(
    expect.arrayContaining([
      "segment segment no_data",
      "root_cause root_cause no_data",
      "drift moved critical",
    ]),
  );
});
