import { expect, test } from "vitest";
import { renderBacktest } from "../../src/cli/backtest-report.js";
import { overallStatus } from "../../src/common/finding.js";
import { HOUR } from "../../src/common/time.js";

const finding = (subject, status, shape) => ({ detector: "drift", subject, status, shape });
const calm = { findings: [finding("amount", "ok")] };
const warming = { ...calm, warming_up: true };
const badDay = { findings: [finding("amount", "warning", "bad_day"), finding("age", "ok")] };
const alarming = { findings: [finding("amount", "warning", "bad_day"), finding("age", "warning", "decay")] };

function closingLine(...seen) {
  const windows = seen.map((window, index) => ({
    start: index * HOUR,
    end: (index + 1) * HOUR,
    rows: 100,
    status: overallStatus(window.findings),
    warming_up: false,
    ...window,
  }));
  const result = { timed: true, windows, alerts: [], incidents: [], actions: [] };
  return renderBacktest(result, { width: 200, colour: false }).split("\n").at(-1);
}

test("the closing line counts the warm-up, and the flagged windows that were only bad days", () => {
  expect(closingLine(warming, warming, warming, calm, badDay, badDay, alarming)).toBe(
    "3 of 7 windows flagged, 0 without data; 0 alerts would have fired. " +
      "3 windows were in the warm-up, and 2 flagged windows were only bad days.",
  );
});

test("one of each is told in the singular", () => {
  expect(closingLine(warming, badDay)).toContain(
    "1 window was in the warm-up, and 1 flagged window was only a bad day.",
  );
});
