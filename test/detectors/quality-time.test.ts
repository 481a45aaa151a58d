import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { backtestRows, hourly } from "../support/backtest.js";
import { needSharedData, sharedData } from "../support/files.js";
import { randomForEachTest } from "../support/random.js";

const random = randomForEachTest(9);
const flaggedAt = (series) => series.flatMap((finding, index) => (finding.faults ? [index] : []));

test("calendar features and nightly gaps are no breakage; a fault is flagged at once and clears at once", async () => {
  const row = (hour) => ({
    hour: hour % 24,
    weekday: `d${Math.floor(hour / 24) % 7}`,
    day: Math.floor(hour / 24),
    nightly: hour % 24 < 6 && random.next() < 0.6 ? null : random.normal(),
    amount: hour === 345 || (hour >= 360 && hour < 368 && random.next() < 0.5) ? null : random.normal(),
  });
  const { series } = await backtestRows(hourly(0, 336, 40, row), hourly(336, 372, 100, row));
  for (const name of ["hour", "weekday", "day", "nightly"])
    expect(flaggedAt(series(name, "quality")), name).toEqual([]);
  expect(flaggedAt(series("amount", "quality"))).toEqual([9, 24, 25, 26, 27, 28, 29, 30, 31]);
});

test("a fault too rare for one thin window is confirmed by the next, and still clears at once", async () => {
  const row = (hour, index) => ({ amount: hour >= 2 && hour < 8 && index < 2 ? null : random.normal() });
  const { series } = await backtestRows(hourly(-10, 0, 100, row), hourly(0, 10, 100, row));
  expect(flaggedAt(series("amount", "quality"))).toEqual([3, 4, 5, 6, 7]);
});

test.for([
  ["2011-01", "2011-03"],
  ["2012", "2013"],
])("bike-sharing's humidity fault is found against %s to %s", async ([from, to], context) => {
  needSharedData(context);
  const [header, ...lines] = readFileSync(sharedData("bike-sharing/hour.csv"), "utf8")
    .trim()
    .split(/\r?\n/)
    .map((line) => line.split(","));
  const rows = lines.map((cells) => Object.fromEntries(header.map((name, index) => [name, cells[index]])));
  const between = (start, end) => rows.filter(({ dteday }) => dteday >= start && dteday < end);
  const { windows } = await backtestRows(between(from, to), between("2011-03", "2011-04"), {
    window: "1d",
    columns: { timestamp: "dteday", id: "instant" },
  });
  const flagged = windows.flatMap(({ start, findings }) =>
    findings
      // Spring's weekends take `casual` past a winter's range, which is told but pages nobody.
      .filter(({ faults, subject, status }) => faults && !(subject === "casual" && status === "warning"))
      .map(({ subject, faults }) => `${new Date(start).toISOString().slice(0, 10)} ${subject} ${faults[0]}`),
  );
  expect(flagged).toEqual(["2011-03-10 hum stuck"]);
});
