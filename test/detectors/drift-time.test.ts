import { describe, expect, test } from "vitest";
import { Random } from "../../src/common/random.js";
import { backtestRows, hourly } from "../support/backtest.js";
import { checkRows } from "../support/check.js";
import { randomForEachTest } from "../support/random.js";

const random = randomForEachTest(3);
const statuses = (findings) => findings.map((finding) => finding.status);
const flagged = (findings) => findings.flatMap(({ status }, index) => (status === "ok" ? [] : [index]));
const daily = (hour) => Math.sin((2 * Math.PI * hour) / 24);

describe("thin windows", () => {
  const reference = hourly(0, 1, 5000, () => ({ x: random.normal() })).map(({ x }) => ({ x }));

  test("are widened until a shift that no single one shows is sure", async () => {
    const { series } = await backtestRows(
      reference,
      hourly(0, 30, 25, (hour) => ({ x: random.normal(hour < 12 ? 0 : 0.5) })),
    );
    expect(flagged(series("x").slice(0, 12))).toEqual([]);
    expect(series("x").at(-1)).toMatchObject({ rows: 25, metrics: { judged_rows: 400 } });
    expect(series("x").at(-1).reason).toMatch(/^x moved up: .* over the last 400 rows/);
  });

  test("clear as soon as one has plainly recovered, and an empty one borrows nothing", async () => {
    const log = hourly(
      0,
      8,
      (hour) => (hour === 6 ? 0 : 100),
      (hour) => ({ x: random.normal(hour < 4 ? 3 : 0) }),
    );
    const { series } = await backtestRows(reference, log, { warm_up: "0s" });
    expect(statuses(series("x"))).toEqual([...Array(4).fill("critical"), "ok", "ok", "no_data", "ok"]);
  });
});

describe("a faint daily cycle", () => {
  const chance = new Random(5);
  const row = (hour) => ({ x: chance.normal(0.19 * daily(hour)), steady: chance.normal() });
  const reference = hourly(0, 168, 100, row);

  test("is matched, and none is seen where there is none", async () => {
    const moved = hourly(186, 187, 2000, () => ({ x: chance.normal(1), steady: chance.normal(1) }));
    const { find } = await checkRows(reference, moved, { columns: { timestamp: "ts" } });
    expect(find("x").reason).toContain("against the same times in the baseline");
    expect(find("steady").reason).not.toContain("against the same times");
  });

  test("hides no default in rows that have no times", async () => {
    const later = Array.from({ length: 2000 }, (_, index) => ({
      ...row(0),
      ...(index % 4 === 0 && { x: 0 }),
    }));
    const { find } = await checkRows(reference, later, { columns: { timestamp: "ts" } });
    expect(find("x", "quality").faults).toEqual(["spike"]);
  });
});

describe("a baseline with timestamps", () => {
  const row = (hour, shift = 0) => ({
    load: random.normal(1.5 * daily(hour) + shift),
    weekend_load: random.normal(hour % 168 >= 120 ? 2 : 0),
    hour: hour % 24,
    weekday: `day ${Math.floor(hour / 24) % 7}`,
    channel: random.next() < 0.5 + 0.4 * daily(hour) ? "app" : "web",
    steady: random.normal(),
  });
  const reference = hourly(0, 336, 120, (hour) => row(hour));
  const log = hourly(336, 480, 400, (hour) => row(hour, hour >= 474 ? 0.5 : 0));
  const replay = backtestRows(reference, log);

  test.for(["weekend_load", "hour", "weekday", "channel", "steady"])(
    "expects the cycle of %s",
    async (column) => {
      expect(flagged((await replay).series(column))).toEqual([]);
    },
  );

  test("finds half a deviation inside a cycle three times as tall", async () => {
    const load = (await replay).series("load");
    expect(flagged(load)[0]).toBeGreaterThanOrEqual(138);
    expect(flagged(load)[0]).toBeLessThanOrEqual(140);
    expect(load[flagged(load)[0]].reason).toContain("against the same times in the baseline");
  });

  test("check matches the times that its file covers", async () => {
    const night = hourly(354, 355, 2000, (hour) => row(hour));
    expect((await checkRows(reference, night, { columns: { timestamp: "ts" } })).find("load").status).toBe(
      "ok",
    );
    expect((await checkRows(reference, night, { columns: { ignore: ["ts"] } })).find("load").status).toBe(
      "critical",
    );
  });

  test("takes no hour's own values for breakage when the later rows have no times", async () => {
    const night = Array.from({ length: 2000 }, () => row(354));
    const { find } = await checkRows(reference, night, { columns: { timestamp: "ts" } });
    for (const column of Object.keys(night[0])) expect(find(column, "quality").status, column).toBe("ok");
  });

  test("learns wider limits for a column that wanders, and for no other", async () => {
    const levels = Array.from({ length: 200 }, () => random.normal(0, 0.25));
    const wander = (hour) => ({
      wanders: random.normal(levels[hour] + (hour === 199 ? 3 : 0)),
      steady: random.normal(),
    });
    const { series } = await backtestRows(hourly(0, 120, 300, wander), hourly(120, 200, 600, wander));
    expect(series("wanders").filter(({ metrics }) => metrics.psi_adjusted > 0.1).length).toBeGreaterThan(5);
    expect(flagged(series("wanders"))).toEqual([79]);
    expect(series("wanders")[79].reason).toMatch(/; a shift of [\d.]+ deviations, usually 0–0\.\d+$/);
    expect(series("steady")[0].metrics.psi_limit).toBe(0.1);
  });
});

describe("settings", () => {
  const rows = (mean) =>
    Array.from({ length: 4000 }, () => ({
      a: random.normal(mean),
      b: random.normal(mean),
      c: random.normal(mean),
      d: random.normal(mean),
    }));

  test("a column can have its own method and limits, or none", async () => {
    const features = {
      a: { warning: 1 },
      b: { method: "wasserstein", warning: 0.5, critical: 2 },
      c: { method: "off" },
    };
    const { find } = await checkRows(rows(0), rows(0.8), { drift: { features } });
    expect(statuses([find("a"), find("b"), find("d")])).toEqual(["ok", "warning", "critical"]);
    expect(find("b").reason).toMatch(/Wasserstein 0\.[78]\d* \(limit 0.5\)/);
    expect(find("c")).toBeUndefined();
  });
});

test("a log that begins and ends part-way through a day is matched with the hours it covers", async () => {
  const row = (hour) => ({ load: random.normal(1.5 * daily(hour)), hour: hour % 24 });
  const log = hourly(187, 224, 100, row);
  const { windows } = await backtestRows(hourly(0, 72, 100, row), log, { window: "1d" });
  const problems = windows.flatMap(({ findings }) =>
    findings.filter(({ status }) => status.match(/warning|critical/)),
  );
  expect(windows.map(({ rows }) => rows)).toEqual([500, 2400, 800]);
  expect(problems).toEqual([]);
});

test("an outage inside a long window hides its hours of the cycle, and no real shift", async () => {
  const row = (hour) => ({ load: random.normal(1.5 * daily(hour) + Number(hour >= 120)), hour: hour % 24 });
  const log = hourly(72, 144, (hour) => (hour >= 96 && hour % 24 > 1 && hour % 24 < 12 ? 0 : 100), row);
  const { series } = await backtestRows(hourly(0, 72, 100, row), log, { window: "1d", warm_up: "0s" });
  expect(statuses(series("hour"))).toEqual(["ok", "ok", "ok"]);
  expect(statuses(series("load"))).toEqual(["ok", "ok", "critical"]);
});

describe("a file that covers a cycle unevenly", () => {
  const row = (hour) => ({ load: random.normal(1.5 * daily(hour)), v: hour % 24 < 12 ? 1 : 2 });
  const [reference, day] = [hourly(0, 72, 100, row), hourly(72, 96, 100, row)];

  test.for([
    ["an hour six weeks later", hourly(1098, 1099, 100, row), {}],
    ["a time from the year 1", [{ ...day[0], ts: "0001-01-01T00:00:00Z" }], {}],
    ["a deploy at noon", [], { version: "v" }],
  ])("is healthy with %s", async ([, more, roles]) => {
    const columns = { timestamp: "ts", ...roles, ignore: roles.version ? [] : ["v"] };
    const { findings } = await checkRows(reference, [...day, ...more], { columns });
    const drift = findings.filter(({ detector }) => detector === "drift");
    expect(statuses(drift)).toEqual(roles.version ? ["ok", "ok"] : ["ok"]);
  });
});

test("a few stray events without features, beside real traffic, page nobody", async () => {
  const rows = (length, v) => Array.from({ length }, () => ({ x: random.normal(), v }));
  const broken = (length) => rows(length, "by hand").map((each) => ({ ...each, x: null }));
  const verdict = async (length) =>
    (await checkRows(rows(1000, "7"), [...rows(1000, "7"), ...broken(length)], { columns: { version: "v" } }))
      .status;
  expect([await verdict(4), await verdict(40)]).toEqual(["warning", "critical"]);
});
