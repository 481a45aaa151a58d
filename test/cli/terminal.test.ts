import stringWidth from "string-width";
import { afterEach, expect, test, vi } from "vitest";
import { renderComparison } from "../../src/cli/check-report.js";
import { withProgress } from "../../src/cli/progress.js";
import { fitToWidth, paint, terminalOf, wrap } from "../../src/cli/terminal.js";

afterEach(() => {
  vi.useRealTimers();
  vi.unstubAllEnvs();
});

test("colour needs a terminal, and no NO_COLOR", () => {
  const red = (isTTY, env) => paint(terminalOf({ isTTY, columns: 80 }, env), "red", "x");
  expect(red(true, {})).toBe("\u001b[31mx\u001b[39m");
  expect([red(false, {}), red(true, { NO_COLOR: "1" }), red(true, { TERM: "dumb" })]).toEqual([
    "x",
    "x",
    "x",
  ]);
});

test("text is cut and wrapped by the columns it takes, between whole characters", () => {
  expect(fitToWidth("日本語の列", 6)).toBe("日本…");
  expect(fitToWidth("👩‍🔬👩‍🔬👩‍🔬", 5)).toBe("👩‍🔬👩‍🔬…");
  expect(wrap("one two\nthree 日本語の列", 7)).toEqual(["one two", "three", "日本語", "の列"]);
});

test.for([24, 50, 100])("any detector's findings are shown within %d columns", (width) => {
  const finding = (detector, status, reason) => ({
    detector,
    subject: "x",
    status,
    rows: 9,
    reason,
    metrics: {},
  });
  const findings = [
    finding("latency", "critical", "p99 doubled"),
    finding("drift", "no_data", "x has no usable values in this window"),
    finding("quality", "ok", "unremarkable"),
    finding("quality", "ok", "unremarkable"),
  ];
  const report = renderComparison(
    { status: "critical", findings, rows: { reference: 9, current: 9 }, versions: new Map() },
    { reference: "a.csv", current: "b.csv" },
    { width, colour: false },
  );
  expect(report.split("\n").filter((line) => stringWidth(line) > width)).toEqual([]);
  expect(report.replace(/\s+/g, " ")).toContain(
    "critical latency: p99 doubled ok quality: 2 checks passed Critical (4 checks: 1 critical, 1 no data, 2 ok).",
  );
});

async function progressShown(isTTY, duration) {
  vi.useFakeTimers();
  vi.stubEnv("TERM", "xterm");
  const written = [];
  const failing = async (report) => {
    report?.("Reading", 0.5);
    vi.advanceTimersByTime(duration);
    throw new Error("unreadable");
  };
  const stream = { isTTY, columns: 80, write: (text) => written.push(text) };
  await expect(withProgress(failing, stream)).rejects.toThrow("unreadable");
  return written;
}

test("the progress bar is for long work on a terminal, and is erased even on failure", async () => {
  expect(await progressShown(false, 2000)).toEqual([]);
  expect(await progressShown(true, 300)).toEqual([]);
  const written = await progressShown(true, 2000);
  expect(written[0]).toMatch(/█{10}░{10} {2}50% Reading$/);
  expect(written.at(-1)).toBe("\r\u001b[K");
});
