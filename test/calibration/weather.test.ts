import { expect, test } from "vitest";
import { Random } from "../../src/common/random.js";
import { backtestRows, hourly } from "../support/backtest.js";

const DAY = 24;
const WEEK = 7 * DAY;

const flaggedAt = (series) =>
  series.flatMap((each, at) => (/warning|critical/.test(each?.status) ? [at] : []));
const diagnoses = ({ incidents }) => incidents.map(({ diagnosis }) => diagnosis);
const types = ({ actions }) => actions.map(({ type }) => type);

/** By hour: a reading that keeps much of its level for days, as a temperature does. */
function weather(random) {
  const known = new Map();
  let level = 0;
  return (hour) => {
    if (!known.has(hour)) {
      level = 0.99 * level + random.normal(0, 0.14);
      known.set(hour, level);
    }
    return known.get(hour);
  };
}

test("the first days of a stream of one row an hour are not held to sampling error alone", async () => {
  const random = new Random(1);
  const level = weather(random);
  const { series, alerts } = await backtestRows(
    hourly(-6 * WEEK, 0, 1, (hour) => ({ temp: level(hour) })),
    hourly(0, 3 * DAY, 1, () => ({ temp: 1 + random.normal(0, 0.2) })),
  );
  expect(series("temp").at(-1).metrics.psi_adjusted).toBeGreaterThan(1);
  expect([flaggedAt(series("temp")), alerts]).toEqual([[], []]);
});

test("a wandering column whose logarithm is taken is a break, by the spread that it loses", async () => {
  const random = new Random(2);
  const level = weather(random);
  const row = (hour) => ({ temp: 30 + 10 * level(hour), amount: random.normal() });
  const spoiled = (hour) => {
    const whole = row(hour);
    return hour < 4 * DAY ? whole : { ...whole, temp: Math.log(Math.abs(whole.temp)) };
  };
  const result = await backtestRows(hourly(-12 * WEEK, 0, 2, row), hourly(0, 6 * DAY, 2, spoiled), {
    window: "1d",
  });
  expect(result.series("temp", "quality").at(-1)).toMatchObject({
    shape: "break",
    usual: { metric: "extent" },
  });
  expect(diagnoses(result)).toEqual(["upstream_data"]);
});

test("a slight gap is seen to be mended by several windows that are each too small to show it", async () => {
  const random = new Random(3);
  const row = (gaps) => ({ x: random.next() < gaps ? null : random.normal() });
  const { series } = await backtestRows(
    hourly(-8 * DAY, 0, 60, () => row(0)),
    hourly(
      0,
      14,
      (hour) => (hour < 4 ? 600 : 8),
      (hour) => row(hour === 2 || hour === 3 ? 0.06 : 0),
    ),
  );
  const flagged = flaggedAt(series("x", "quality"));
  expect(flagged.slice(0, 3)).toEqual([2, 3, 4]);
  expect(flagged.at(-1)).toBeLessThan(9);
});

test("a gap that began just before the night ends when the morning shows none", async () => {
  const random = new Random(6);
  const row = (gaps) => ({ x: random.next() < gaps ? null : random.normal() });
  const rows = (hour) => (hour > 2 && hour < 7 ? 4 : 600);
  const { series } = await backtestRows(
    hourly(-8 * DAY, 0, 60, () => row(0)),
    hourly(0, 12, rows, (hour, index) => row(Number(index < ({ 1: 5, 2: 60, 7: 60 }[hour] ?? 0)))),
  );
  expect(flaggedAt(series("x", "quality")).at(-1)).toBe(7);
});

test("a known value that gains in few rows of a wandering model is told, and never acted on", async () => {
  const random = new Random(4);
  const level = weather(random);
  const row = (hour) => ({
    temp: level(hour),
    load: hour >= 2 * DAY && random.next() < 0.15 ? 20 : Math.round(random.normal(50, 15)),
  });
  const result = await backtestRows(hourly(-4 * WEEK, 0, 40, row), hourly(0, 8 * DAY, 40, row), {
    window: "1d",
  });
  expect(result.series("load", "quality").at(-1)).toMatchObject({ status: "warning", shape: "break" });
  expect(types(result)).toEqual([]);
});

test("an error that has grown stays decay, though it is small every night", async () => {
  const random = new Random(5);
  const row = (hour) => {
    const night = ((hour % DAY) + DAY) % DAY < 5;
    const prediction = random.normal(night ? 5 : 200, 1);
    return {
      x: random.normal(),
      prediction,
      label: prediction + random.normal(0, night ? 1 : hour < 0 ? 20 : 60),
    };
  };
  const result = await backtestRows(hourly(-5 * WEEK, 0, 1, row), hourly(0, 2 * WEEK + 2 * DAY, 1, row), {
    columns: { prediction: "prediction", label: "label" },
  });
  const shapes = result.series("label", "performance").map(({ shape }) => shape);
  expect(new Set(shapes.slice(2 * WEEK))).toEqual(new Set(["decay"]));
});
