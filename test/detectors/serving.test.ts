import { describe, expect, test } from "vitest";
import { backtestRows, hourly } from "../support/backtest.js";
import { checkRows } from "../support/check.js";
import { randomForEachTest } from "../support/random.js";

const random = randomForEachTest(7);
const rows = (count, make) => Array.from({ length: count }, (_, row) => ({ x: row % 5, ...make(row) }));
const took = (median, spread = 0.3) => ({ x: 1, ms: median * Math.exp(random.normal(0, spread)) });
const flagged = (series) =>
  series.flatMap((finding, at) => (["warning", "critical"].includes(finding?.status) ? [at] : []));

describe("latency", () => {
  const columns = { latency: "ms" };
  const reference = rows(3000, () => took(40));
  const judged = async (current, latency = {}, known = reference) =>
    (await checkRows(known, current, { columns, serving: { latency } })).find("ms", "latency");

  test.each([0.002, 40, 3e7])("percentiles around %d ms are within 1%", async (median) => {
    const current = rows(1001, () => took(median, 1.5));
    const sorted = current.map(({ ms }) => ms).sort((a, b) => a - b);
    const { metrics } = await judged(current);
    for (const [name, rank] of Object.entries({ p50: 500, p95: 950, p99: 990 }))
      expect(Math.abs(metrics[name] / sorted[rank] - 1)).toBeLessThan(0.01);
  });

  test.each([
    [1.6, "ok"],
    [2.5, "warning"],
    [5, "critical"],
  ])("%d times the baseline is %s", async (factor, status) => {
    const finding = await judged(rows(100, () => took(40 * factor)));
    expect(finding.status).toBe(status);
    if (status !== "ok") expect(finding.reason).toMatch(/ms rose: p50 [\d.]+ → [\d.]+ ms.*limit [24]×/);
  });

  test("a slow 2% is chance in 100 rows, and a finding in 5,000", async () => {
    const withTail = (count) => rows(count, (row) => took(row % 50 === 0 ? 900 : 40));
    expect((await judged(withTail(100))).status).toBe("ok");
    expect((await judged(withTail(5000))).reason).toContain("rose: p99");
  });

  test("a median that tips from cache hits to misses is no slowdown", async () => {
    const cached = (hits) => rows(10_000, (row) => took(row % 100 < hits ? 2 : 50, 0.1));
    expect((await judged(cached(48), {}, cached(52))).status).toBe("ok");
  });

  test("an objective holds without latency in the reference, and may be met exactly", async () => {
    const bare = rows(100, () => ({}));
    const constant = rows(500, () => ({ ms: 45.7 }));
    expect(await judged(constant, { objective: { p95: 45.7 } }, bare)).toMatchObject({
      status: "ok",
      metrics: { p95: 45.7, usual_p95: null },
    });
    expect(await judged(constant, { objective: { p95: 45 } }, bare)).toMatchObject({
      status: "critical",
      reason: "ms misses its objective: p95 is 45.7 ms (limit 45 ms)",
    });
  });

  test("an unusable column is no_data, and an absent one has no finding", async () => {
    const unusable = rows(100, (row) => ({ ms: ["", "slow", -1, "inf"][row % 4] }));
    expect(await judged(unusable)).toMatchObject({ status: "no_data", metrics: { p50: null } });
    expect(await judged(rows(100, () => ({})))).toBeUndefined();
  });

  const cycle = (hour) => 40 * (1 + 0.4 * Math.sin((hour * Math.PI) / 12));
  const replay = async (hours, median, known = hourly(-24, 0, 20, () => ({ x: 1 }))) => {
    const log = hourly(0, hours, 100, (hour) => took(median(hour)));
    return (await backtestRows(known, log, { columns })).series("ms", "latency");
  };

  test("without a baseline's, its own history is the yardstick, and a slowdown does not join it", async () => {
    const series = await replay(30, (hour) => (hour < 8 ? 40 : 120));
    expect(flagged(series)).toEqual(Array.from({ length: 22 }, (_, index) => 8 + index));
    expect(series.at(-1).reason).toContain("earlier windows");
  });

  test("a daily cycle is neither a slowdown nor a trend", async () => {
    expect(flagged(await replay(96, cycle))).toEqual([]);
    const steep = (hour) => ((hour + 48) % 24 < 4 ? 200 : 40);
    const known = hourly(-48, 0, 200, (hour) => took(steep(hour)));
    expect(flagged(await replay(30, steep, known))).toEqual([]);
  });

  test("a creep is seen before it doubles, and a small step is not taken for one", async () => {
    const creep = await replay(54, (hour) => 40 * 1.02 ** Math.max(0, hour - 30));
    expect(flagged(creep)[0]).toBeGreaterThan(40);
    expect(creep.at(-1).reason).toMatch(/is climbing: p50 .* \(limit 1.3×\)/);
    expect(flagged(await replay(60, (hour) => (hour < 30 ? 40 : 60)))).toEqual([]);
  });

  test("a creep over days is seen through a daily cycle", async () => {
    const series = await replay(24 * 9, (hour) => cycle(hour) * 1.08 ** (hour / 24));
    expect(series.slice(-24).filter(({ reason }) => reason.includes("climbing")).length).toBeGreaterThan(6);
  });
});

describe("errors", () => {
  const columns = { error: "fault" };
  const failing = (count, errors) =>
    rows(count, (row) => ({ fault: row < errors ? "timeout" : ["", 0, "false", "OK", "0.0"][row % 5] }));

  test.each([
    [50, 1, "ok"],
    [5000, 45, "ok"],
    [1000, 20, "warning"],
    [100, 5, "warning"],
    [1000, 50, "critical"],
    [5, 5, "critical"],
    [5, 0, "no_data"],
  ])("%d rows with %d errors are %s", async (count, errors, status) => {
    const { find } = await checkRows(failing(500, 0), failing(count, errors), { columns });
    expect(find("fault", "errors")).toMatchObject({ status, metrics: { error_rate: errors / count } });
    expect(find("fault", "drift")).toBeUndefined();
  });

  test("thin windows add up to a sure rate, which clears as soon as one is clean", async () => {
    const log = hourly(0, 8, 100, (hour, row) => ({ x: 1, fault: hour < 7 && row < 3 ? "500" : "" }));
    const { series } = await backtestRows(failing(500, 0), log, { columns });
    expect(flagged(series("fault", "errors"))).toEqual([2, 3, 4, 5, 6]);
  });

  test("a file without the role has no finding, and check has none on traffic", async () => {
    const timed = hourly(0, 2, 50, () => ({ x: 1 }));
    const { findings } = await checkRows(failing(50, 0), timed, { columns: { ...columns, timestamp: "ts" } });
    expect(findings.filter(({ detector }) => ["errors", "traffic"].includes(detector))).toEqual([]);
  });
});

describe("confidence", () => {
  const scored = (count, margin) =>
    rows(count, (row) => ({ p: 0.5 + (row % 2 ? 1 : -1) * (margin + 0.1 * Math.sin(row)) }));
  const judged = async (reference, current) =>
    (await checkRows(reference, current, { columns: { score: "p" } })).find("p", "confidence");

  test.each([
    [0.39, "ok"],
    [0.33, "ok"],
    [0.28, "warning"],
    [0.15, "critical"],
  ])("scores that were 0.35 from the decision and are now %d are %s", async (margin, status) => {
    const finding = await judged(scored(2000, 0.35), scored(1000, margin));
    expect(finding.status).toBe(status);
    expect(finding.metrics.confidence).toBeCloseTo(0.5 + margin, 2);
  });

  test("scores that are not probabilities have none", async () => {
    expect(await judged(scored(100, 7), scored(100, 3))).toBeUndefined();
  });
});

test("nothing is ok in an empty window", async () => {
  const make = () => ({ ...took(40), p: 0.9, fault: "", revenue: 3 });
  const { windows } = await backtestRows(
    hourly(-1, 0, 100, make),
    hourly(0, 3, (hour) => (hour === 1 ? 0 : 100), make),
    {
      columns: { latency: "ms", score: "p", error: "fault" },
      metrics: { revenue: { direction: "higher_is_better", threshold: 1 } },
    },
  );
  expect(windows.map(({ status }) => status)).toEqual(["ok", "no_data", "ok"]);
  expect(windows[1].findings.map(({ detector }) => detector)).toEqual(
    expect.arrayContaining(["latency", "errors", "confidence", "traffic", "metric"]),
  );
});
