import { describe, expect, test } from "vitest";
import { Calibration } from "../../src/calibration/calibration.js";
import { judge } from "../../src/calibration/judge.js";
import { measureModel, usualReadings } from "../../src/calibration/measure.js";
import { isProblem } from "../../src/common/finding.js";
import { Random } from "../../src/common/random.js";
import { DAY, HOUR, MINUTE } from "../../src/common/time.js";
import { DEFAULT_MODEL } from "../../src/config/model.js";
import { emptySummary } from "../../src/summary/summary.js";
import { backtestRows, hourly, START } from "../support/backtest.js";

/**
 * The findings for windows that end every `every`. `rowsIn` is given a window's start and end, in hours.
 * `trained` gives the rows of each hour in a baseline of the two weeks before the start.
 */
function watch(hours, rowsIn, { length = HOUR, every = length, trained, shadow = () => 0, from = 0 } = {}) {
  const settings = { ...DEFAULT_MODEL, window: length, time_zone: "UTC" };
  const calibration = new Calibration(settings, true);
  const measured = (window, rows, aside, feed) =>
    measureModel({ window, settings, feed, current: { ...emptySummary(), rows, shadow: aside } }, () => ({}));
  for (const hour of trained ? range(0, 336) : []) {
    const window = { start: START + (hour - 336) * HOUR, end: START + (hour - 335) * HOUR };
    const rows = 100 * trained(hour);
    const readings = usualReadings(measured(window, rows, 0, { until: START }));
    calibration.learn("windows", { ...window, baseline: true, version: "", rows, readings });
  }
  const findings = [];
  for (let end = START + every; end <= START + hours * HOUR; end += every) {
    const window = { start: end - length, end };
    const hour = (window.start - START) / HOUR;
    const rows = Math.round(rowsIn(hour, (end - START) / HOUR));
    const feed = { from: START + from * HOUR, until: Number.POSITIVE_INFINITY };
    const occasion = { calibration, window, settings, rows, inSeries: true, features: new Set(), decays: [] };
    const {
      findings: [finding],
      readings,
    } = judge(measured(window, rows, shadow(hour), feed), occasion);
    if (calibration.isNew(window))
      calibration.learn("windows", { ...window, baseline: false, version: "", rows, readings });
    findings.push(finding);
  }
  return findings;
}

const flagged = (findings) => findings.flatMap(({ status }, at) => (isProblem(status) ? [at] : []));
const range = (from, to) => Array.from({ length: to - from }, (_, index) => from + index);
const wave = (hour) => 1 + 0.7 * Math.sin((hour * Math.PI) / 12);
const office = (hour) => (hour % 24 >= 8 && hour % 24 < 18 && hour % 168 < 120 ? 1 : 0);

function noisy(rate, wobble, seed = 1) {
  const random = new Random(seed);
  return (hour) => {
    const mean = rate(hour) * Math.exp(random.normal(0, wobble));
    return Math.max(0, random.normal(mean, Math.sqrt(mean)));
  };
}

describe("healthy traffic", () => {
  test.each([10, 100, 1000, 20_000])("of %d rows an hour, cycling and wobbling, stays quiet", (level) => {
    const findings = [0, 0.05, 0.15, 0.3].flatMap((wobble, seed) =>
      watch(
        24 * 14,
        noisy((hour) => level * wave(hour + 6 * seed), wobble, level + seed),
      ),
    );
    const warm = findings.filter(({ warming_up }) => !warming_up);
    expect(flagged(warm).length / findings.length).toBeLessThanOrEqual(0.002);
    expect(flagged(findings).length / findings.length).toBeLessThanOrEqual(0.01);
  });

  test("may close at night and at weekends, as its baseline did, but is then no_data", () => {
    const rate = noisy((hour) => 5000 * office(hour), 0.05);
    const findings = watch(24 * 15, rate, { trained: office });
    expect(flagged(findings)).toEqual([]);
    expect(findings.filter(({ rows }) => rows === 0).every(({ status }) => status === "no_data")).toBe(true);
  });

  test("teaches its silent nights within two days, without a baseline's help", () => {
    const findings = watch(24 * 5, (hour) => 500 * office(hour));
    expect(flagged(findings.slice(24 * 2 + 8))).toEqual([]);
  });

  test("may begin late, filling a trailing window gradually", () => {
    const since = (start) => (from, to) => 6000 * Math.max(0, to - Math.max(from, start));
    for (const start of [0, 7.3])
      expect(flagged(watch(36, since(start), { every: 5 * MINUTE, from: start }))).toEqual([]);
  });
});

describe("a fault", () => {
  test.each([
    [0, "critical", /Traffic has stopped: 0 rows where about [\d,]+ were expected/],
    [0.05, "critical", /Traffic fell/],
    [0.3, "warning", /Traffic fell: [\d,]+ rows where about [\d,]+ were expected \(limit 50% of that\)/],
    [3, "warning", /Traffic surged/],
  ])("that multiplies a cycle's rows by %d is %s for as long as it lasts", (factor, status, reason) => {
    for (const start of [50, 56, 62, 68]) {
      const rate = (hour) => 1000 * wave(hour) * (hour >= start && hour < start + 8 ? factor : 1);
      const findings = watch(120, noisy(rate, 0.05));
      expect(flagged(findings)).toEqual(range(start, start + 8));
      expect(findings[start]).toMatchObject({ status, reason: expect.stringMatching(reason) });
    }
  });

  test("is flagged again at the same time next day", () => {
    expect(flagged(watch(60, (hour) => (hour % 24 === 10 && hour < 48 ? 0 : 800)))).toEqual([10, 34]);
  });

  test("is seen when the office should have opened", () => {
    const findings = watch(36, (hour) => (hour < 24 ? 500 * office(hour) : 0), { trained: office });
    expect(flagged(findings)).toEqual(range(32, 36));
  });

  test("stays flagged as trailing windows slide over it", () => {
    const rowsIn = (from, to) => {
      const after = Math.max(0, to - Math.max(from, 10));
      return 6000 * (to - from - after) + 1800 * after;
    };
    expect(flagged(watch(16, rowsIn, { every: 10 * MINUTE }))).toEqual(range(64, 96));
  });

  test("becomes the norm after a day, unless it is silence", () => {
    const from = (start, rows) => (hour) => (hour < start ? 1000 : rows);
    expect(flagged(watch(24 * 20, from(240, 300)))).toEqual(range(240, 264));
    expect(flagged(watch(24 * 10, from(30, 0)))).toEqual(range(30, 240));
    expect(flagged(watch(12, from(1, 0), { length: 5 * MINUTE }))).toEqual(range(12, 144));
    expect(flagged(watch(24 * 40, from(24 * 20, 300), { length: DAY }))).toEqual(range(20, 27));
  });

  test("is not hidden by shadow rows", () => {
    expect(flagged(watch(12, () => 500, { shadow: (hour) => (hour === 11 ? 500 : 0) }))).toEqual([11]);
  });
});

test("a backtest flags a gap, but not the windows that its log begins and ends inside", async () => {
  const make = () => ({ x: 1 });
  const log = hourly(0, 12, (hour) => (hour === 8 ? 0 : 200), make).slice(190, -190);
  const { series, alerts } = await backtestRows(hourly(-1, 0, 50, make), log);
  expect(flagged(series("traffic", "traffic"))).toEqual([8]);
  expect(alerts).toMatchObject([{ detector: "traffic", severity: "critical" }]);
  const untimed = await backtestRows(hourly(-1, 0, 50, make), log, {}, { windowRows: 500 });
  expect(untimed.series("traffic", "traffic").filter(Boolean)).toEqual([]);
});
