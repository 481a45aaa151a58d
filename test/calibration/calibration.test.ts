import { describe, expect, test } from "vitest";
import { Random } from "../../src/common/random.js";
import { backtestRows, hourly, START } from "../support/backtest.js";

const DAY = 24;
const WEEK = 7 * DAY;
const HOUR = 3_600_000;

const flaggedAt = (series) =>
  series.flatMap((each, at) => (/warning|critical/.test(each?.status) ? [at] : []));
const diagnoses = ({ incidents }) => incidents.map(({ diagnosis }) => diagnosis);
const types = ({ actions }) => actions.map(({ type }) => type);
const untimed = (rows) => rows.map(({ ts: _, ...row }) => row);

describe("rows drawn from one population, with a baseline that has no times", () => {
  const replay = (seed, calm, spoil, settings) => {
    const random = new Random(seed);
    const row = () => ({ x: random.normal(50, 10), y: random.normal() });
    const log = hourly(0, calm + 4, 600, (hour) => (hour < calm ? row() : spoil(row(), random)));
    return backtestRows(untimed(hourly(0, 1, 5000, row)), log, settings);
  };
  const shifted = (row) => ({ ...row, x: row.x + 5 });

  test("end the warm-up after eight calm windows, and then half a deviation is one incident of drift", async () => {
    const result = await replay(1, 8, shifted);
    expect(result.windows.map(({ warming_up }) => warming_up).indexOf(false)).toBe(8);
    expect(flaggedAt(result.windows)).toEqual([8, 9, 10, 11]);
    expect(
      result
        .series("x")
        .slice(8)
        .map(({ shape }) => shape),
    ).toEqual(["change", "change", "decay", "decay"]);
    expect([diagnoses(result), types(result)]).toEqual([["population_drift"], ["retrain"]]);
  });

  test("report drift during the warm-up, but neither page nor act", async () => {
    const result = await replay(2, 3, (row) => ({ ...row, x: row.x + 8 }));
    expect(result.series("x")[3]).toMatchObject({ status: "warning", warming_up: true });
    expect(result.alerts.map(({ severity }) => severity)).toEqual(["warning"]);
    expect(types(result)).toEqual([]);
  });

  test("take a default in a tenth of the rows for a broken feed", async () => {
    const result = await replay(3, 8, (row, random) => (random.next() < 0.1 ? { ...row, x: 0 } : row));
    expect([diagnoses(result), types(result)]).toEqual([["upstream_data"], ["fallback"]]);
  });

  test.for([
    ["nulls", (row) => ({ ...row, x: null })],
    ["a factor of 1,000", (row) => ({ ...row, x: 1000 * row.x })],
  ])("fall back on %s from the very first row, and never learn it", async ([, spoil]) => {
    const result = await replay(4, 0, spoil);
    expect(result.series("x", "quality").map(({ status }) => status)).toEqual(Array(4).fill("critical"));
    expect([diagnoses(result), types(result)]).toEqual([["upstream_data"], ["fallback"]]);
  });
});

describe("with a baseline that has no times", () => {
  const random = new Random(5);
  const row = (gaps, more) => ({ x: random.next() < gaps ? null : random.normal(), ...more });

  test("gaps that were there from the first window are still told a day later", async () => {
    const result = await backtestRows(
      untimed(hourly(0, 1, 5000, () => row(0.03))),
      hourly(0, DAY, 300, () => row(0.4)),
    );
    expect(flaggedAt(result.series("x", "quality"))).toHaveLength(DAY);
    expect([diagnoses(result), types(result)]).toEqual([["upstream_data"], []]);
  });

  test.for([[["Jan", "Feb", "Mar"]], [[1, 2, 3]]])(
    "the month after those of %j causes no action",
    async ([months]) => {
      const reference = hourly(0, 2, 2000, (hour) => row(0, { month: months[hour] }));
      const result = await backtestRows(
        untimed(reference),
        hourly(0, DAY, 300, () => row(0, { month: months[2] })),
      );
      expect(types(result)).toEqual([]);
    },
  );

  test("a doubtful break in a canary is told once it repeats", async () => {
    const make = (hour, index) => (index % 3 ? row(0.01, { v: 7 }) : row(hour < 10 ? 0.01 : 0.12, { v: 8 }));
    const reference = untimed(hourly(0, 1, 5000, () => row(0.01)));
    const { alerts } = await backtestRows(reference, hourly(0, 14, 600, make), { columns: { version: "v" } });
    expect(alerts).toMatchObject([{ detector: "quality", subject: "x", version: "8" }]);
  });
});

describe("traffic whose days differ", () => {
  /** `level` strays from day to day, `gappy` is missing in up to a third of a day's rows, and `route` has few values. */
  function replay(change, { days = 28, ...settings } = {}) {
    const random = new Random(6);
    const weather = Array.from({ length: 200 }, () => [random.normal(0, 0.3), random.next() / 3]);
    const row = (hour) => {
      const [level, gaps] = weather[Math.floor(hour / DAY)];
      return {
        level: random.normal(level),
        gappy: random.next() < gaps ? null : random.normal(),
        amount: random.normal(100, 20),
        route: 100 + 37 * Math.floor(60 * random.next()),
      };
    };
    const changed = (hour) => change(row(hour), Math.floor(hour / DAY) - 56, random);
    const [reference, log] = [
      hourly(0, 8 * WEEK, 25, row),
      hourly(8 * WEEK, 8 * WEEK + days * DAY, 25, changed),
    ];
    return backtestRows(reference, log, { window: "1d", ...settings });
  }
  const calm = replay((row) => row);

  test("is quiet, though its windows differ from the baseline by far more than chance", async () => {
    const { windows, series } = await calm;
    expect(series("level").filter(({ metrics }) => metrics.psi_adjusted > 0.1).length).toBeGreaterThan(3);
    expect(flaggedAt(windows)).toEqual([]);
    expect(windows[0].warming_up).toBe(false);
  });

  test("shows each number beside its usual range", async () => {
    const finding = (await calm).series("gappy", "quality")[5];
    expect(finding.reason).toMatch(/; [\d.]+% missing, usually 0–\d+%$/);
    expect(finding.usual).toMatchObject({
      metric: "missing_rate",
      value: finding.metrics.missing_rate,
      low: 0,
    });
  });

  test("obeys a limit that the user wrote, whatever is usual", async () => {
    const { series } = await replay((row) => row, { quality: { features: { gappy: { warning: 0.02 } } } });
    const flagged = series("gappy", "quality").filter(({ status }) => status !== "ok");
    expect(flagged.length).toBeGreaterThan(3);
    expect(flagged.filter(({ usual, shape }) => usual ?? shape)).toEqual([]);
  });

  test("narrows the usual range as the sensitivity rises", async () => {
    const highOf = ({ series }) => series("level")[0].usual.high;
    const keen = await replay((row) => row, { sensitivity: 4, days: 1 });
    expect(highOf(keen)).toBeLessThan(0.6 * highOf(await calm));
  });

  test("shows a bad day, and pages nobody", async () => {
    const stormy = (row, day) =>
      day === 10 || day === 11 ? { ...row, level: row.level + 2.2, amount: row.amount + 6 } : row;
    const result = await replay(stormy);
    expect(flaggedAt(result.windows)).toEqual([10, 11]);
    expect(result.series("level")[10]).toMatchObject({ status: "warning", shape: "bad_day" });
    expect(result.alerts).toEqual([]);
  });

  test.for([
    ["a factor of 1.609", "amount", (value) => 1.609 * value],
    ["an offset", "amount", (value) => value + 30],
    ["a logarithm", "amount", Math.log],
    ["a small factor on a column of few values", "route", (value) => 1.1 * value],
  ])("takes %s for a break within two windows, and never retrains on it", async ([, name, spoil]) => {
    const result = await replay((row, day) => (day < 10 ? row : { ...row, [name]: spoil(row[name]) }));
    const alert = result.alerts.find(({ detector, subject }) => detector === "quality" && subject === name);
    expect(alert.fired_at).toBeLessThanOrEqual(START + (8 * WEEK + 12 * DAY) * HOUR);
    expect([diagnoses(result), types(result)]).toEqual([["upstream_data"], ["fallback"]]);
  });

  test("never learns a slow move away: it is one standing incident of decay, with no fallback", async () => {
    const creeping = (row, day) => ({ ...row, amount: row.amount + 16 * Math.min(1, day / 56) });
    const result = await replay(creeping, { days: 112 });
    expect([diagnoses(result), types(result)]).toEqual([["population_drift"], ["retrain"]]);
    expect(result.series("amount").at(-1)).toMatchObject({ status: "critical", shape: "decay" });
    expect(result.incidents[0].closed_at).toBeNull();
  });
});

test("a change of the clocks is no news, with a time zone or without", async () => {
  const random = new Random(8);
  // New York's clocks went forward at 07:00 UTC on the first Sunday after the start.
  const change = 6 * DAY + 7;
  const row = (hour) => {
    const local = (((hour + (hour < change ? -5 : -4)) % DAY) + DAY) % DAY;
    return { hour: local, load: random.normal(local >= 9 && local < 17 ? 2 : 0) };
  };
  const [reference, log] = [hourly(-8 * DAY, 6 * DAY, 100, row), hourly(6 * DAY, 8 * DAY, 400, row)];
  const zoned = await backtestRows(reference, log, { time_zone: "America/New_York" });
  expect(flaggedAt(zoned.windows)).toEqual([]);
  const { series, actions } = await backtestRows(reference, log);
  expect([flaggedAt(series("hour")), flaggedAt(series("hour", "quality")), actions]).toEqual([[], [], []]);
});

test("a stream of 24 rows a day is judged over as many windows as it needs", async () => {
  const random = new Random(9);
  const row = (hour) => ({ x: random.normal(hour < 20 * DAY ? 0 : 0.7) });
  const { series, incidents } = await backtestRows(
    hourly(-12 * WEEK, 0, 1, row),
    hourly(0, 40 * DAY, 1, row),
    { window: "1d" },
  );
  expect(flaggedAt(series("x"))[0]).toBeGreaterThan(20);
  expect(series("x").at(-1).metrics.judged_rows).toBeGreaterThanOrEqual(400);
  expect(diagnoses({ incidents })).toEqual(["population_drift"]);
});
