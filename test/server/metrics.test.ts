import { beforeAll, describe, expect, test } from "vitest";
import { DAY, HOUR, iso } from "../../src/common/time.js";
import { metricSchema } from "../../src/config/metrics.js";
import { checkRows } from "../support/check.js";
import { eventually, startService } from "../support/service.js";

const higher = (threshold, more = {}) => ({ direction: "higher_is_better", threshold, ...more });

describe("in files", () => {
  const earning = (count, revenue) =>
    Array.from({ length: count }, (_, row) => ({ x: 1, revenue: revenue(row) }));
  const judged = (current, revenue) =>
    checkRows(
      earning(50, () => 9),
      current,
      { metrics: { revenue } },
    );

  test.each([
    [higher(2), "ok"],
    [higher(3), "warning"],
    [higher(4, { critical: 3 }), "critical"],
    [{ direction: "lower_is_better", threshold: 3 }, "ok"],
    [{ direction: "lower_is_better", threshold: 1.5, critical: 3 }, "warning"],
  ])("a mean of 2 against %o is %s", async (limits, status) => {
    const { find } = await judged(
      earning(200, (row) => [1, 3, "", "inf"][row % 4]),
      limits,
    );
    const metrics = { value: 2, deviation: 1, min: 1, max: 3, threshold: limits.threshold };
    expect(find("revenue", "metric")).toMatchObject({ status, rows: 100, metrics });
    expect(find("revenue", "drift")).toBeUndefined();
  });

  test("a noisy mean must be surely past its threshold, and a constant may meet it", async () => {
    const status = async (rows, limit) =>
      (await judged(rows, higher(limit))).find("revenue", "metric").status;
    const rareSales = (count) => earning(count, (row) => (row % 50 === 0 ? 100 : 0));
    expect(await status(rareSales(100), 3)).toBe("ok");
    expect(await status(rareSales(10_000), 3)).toBe("warning");
    expect(
      await status(
        earning(1000, () => 0.1),
        0.1,
      ),
    ).toBe("ok");
    expect(
      await status(
        earning(100, () => ""),
        3,
      ),
    ).toBe("no_data");
  });

  test("a critical limit on the good side of the threshold is refused", () => {
    expect(() => metricSchema.parse(higher(1, { critical: 2 }))).toThrow("is better than the threshold");
  });
});

describe("in the service", () => {
  const metrics = {
    ndcg: higher(0.4),
    stale: higher(0.4, { max_age: "1h" }),
    revenue: higher(5),
    tip: higher(5),
  };
  const config = {
    models: {
      ranker: { schedule: "* * * * * *", metrics },
      brief: { schedule: "* * * * * *", window: "1s" },
      idle: { schedule: "* * * * * *", metrics },
    },
  };
  const path = "/v1/models/ranker/metrics";
  const now = Date.now();
  let service = null;
  beforeAll(async () => {
    service = await startService(config);
  });
  const finding = (model, subject, wanted) =>
    eventually(async () => {
      const { findings } = await service.get(`/v1/models/${model}`);
      return findings.find((each) => each.subject === subject && wanted(each));
    });

  test("events and labels are judged on serving and metrics, with no baseline", async () => {
    const events = Array.from({ length: 120 }, (_, id) => ({
      model: "ranker",
      id,
      timestamp: iso(now - 5000),
      latency_ms: 25,
      score: { a: 0.7, b: 0.2, c: 0.1 },
      error: id < 30 ? "timeout" : null,
      shadow: id >= 100,
      metrics: { revenue: id >= 100 ? 900 : 2 },
    }));
    const labels = events.map(({ model, id, timestamp }) => ({
      model,
      id,
      timestamp,
      label: "a",
      metrics: { tip: 1 },
    }));
    await service.post("/v1/predictions", events);
    await service.post("/v1/labels", labels);
    const judged = (subject) => finding("ranker", subject, ({ rows }) => rows > 0);
    expect(await judged("revenue")).toMatchObject({ status: "warning", rows: 100, metrics: { value: 2 } });
    expect(await judged("tip")).toMatchObject({ status: "warning", rows: 120, metrics: { value: 1 } });
    expect(await judged("latency_ms")).toMatchObject({ status: "ok", metrics: { p99: 25 } });
    expect(await judged("error")).toMatchObject({ status: "critical", metrics: { error_rate: 0.25 } });
    expect(await judged("traffic")).toMatchObject({ metrics: { rows: 100 } });
    expect(await judged("score")).toMatchObject({ detector: "confidence", metrics: { confidence: 0.7 } });
    expect(await service.get(`${path}/revenue`)).toMatchObject({ count: 100, mean: 2 });
  });

  test("silence after steady traffic is critical", async () => {
    const first = Date.now() + 2000;
    const events = Array.from({ length: 2400 }, (_, id) => ({
      model: "brief",
      id,
      timestamp: first + 5 * id,
    }));
    await service.post("/v1/predictions", events);
    const { status } = await finding("brief", "traffic", ({ reason }) => reason.includes("has stopped"));
    expect(status).toBe("critical");
  });

  test("the latest posted value is in force until it is too old", async () => {
    await service.post(path, { timestamp: iso(now - 2 * HOUR), metrics: { ndcg: 0.3, stale: 0.3 } });
    await service.post(path, { timestamp: iso(now - DAY), metrics: { ndcg: 0.5 } });
    const { reason } = await finding("ranker", "ndcg", ({ status }) => status === "warning");
    expect(reason).toBe(`ndcg was posted as 0.3 at ${iso(now - 2 * HOUR)}, below the threshold of 0.4`);
    const stale = await finding("ranker", "stale", (each) => each.reason.includes("last posted"));
    expect(stale).toMatchObject({ status: "no_data", metrics: { value: null } });
  });

  test("a good value does not make a model without traffic healthy", async () => {
    await service.post("/v1/models/idle/metrics", { metrics: { ndcg: 0.9 } });
    await finding("idle", "ndcg", (each) => each.metrics.value === 0.9);
    expect((await service.get("/v1/models/idle")).health).toBe("no_data");
  });

  test.each([
    [{ metrics: { ndcg: "high" } }, "metrics.ndcg must be a number"],
    [{ metrics: { ndcg: null } }, "metrics.ndcg must be a finite number"],
    [{ metrics: [1] }, "metrics must be an object"],
    [{ metrics: { ndcg: 1 }, timestamp: "yesterday" }, "timestamp: is not"],
    [{ metrics: { ndcg: 1 }, timestamp: iso(now + 3 * DAY) }, "in the future"],
  ])("%j is refused", async (body, detail) => {
    expect(await service.post(path, body)).toMatchObject({
      status: 400,
      body: { detail: expect.stringContaining(detail) },
    });
  });

  test("history counts a resend once, and survives a crash", async () => {
    for (const [time, value] of [
      ["01T01", 1],
      ["01T02", 3],
      ["01T02", 3],
      ["02T01", 8],
    ]) {
      const body = `{"timestamp": "2026-03-${time}:00Z", "metrics": {"__proto__": ${value}}}`;
      expect((await service.post(path, body)).body).toEqual({ accepted: 1 });
    }
    await service.stop("SIGKILL");
    service = await startService(config, { folder: service.folder });
    const history = await service.get(`${path}/__proto__?from=2026-03-01&to=2026-03-09&step=1d`);
    expect(history).toMatchObject({ count: 3, mean: 4, min: 1, max: 8 });
    expect(history.points).toEqual([
      {
        start: "2026-03-01T00:00:00Z",
        end: "2026-03-02T00:00:00Z",
        count: 2,
        mean: 2,
        deviation: 1,
        min: 1,
        max: 3,
      },
      {
        start: "2026-03-02T00:00:00Z",
        end: "2026-03-03T00:00:00Z",
        count: 1,
        mean: 8,
        deviation: 0,
        min: 8,
        max: 8,
      },
    ]);
    expect(await service.get(`${path}/unknown`)).toMatchObject({ count: 0, mean: null, points: [] });
    expect((await service.request("GET", `${path}/ndcg?step=1s`)).status).toBe(400);
  });
});
