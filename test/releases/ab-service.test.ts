import { beforeAll, expect, test } from "vitest";
import { runCli } from "../support/cli.js";
import { eventually, startService } from "../support/service.js";

const HOUR = 3_600_000;
const BEGAN = Math.floor(Date.now() / HOUR) * HOUR - 3 * HOUR;
const at = (hours) => new Date(BEGAN + hours * HOUR).toISOString();
const ODD = "it's {x:String}";
let service: Awaited<ReturnType<typeof startService>>;

const ask = (query, version = "8", model = "shop") =>
  service.request("GET", `/v1/models/${model}/releases/${version}/ab-test?${new URLSearchParams(query)}`);
const cli = (...args) => runCli(["release", "ab-test", ...args, "--url", service.url]);

async function send(model, version, hours, count, rowOf) {
  const rows = Array.from({ length: count }, (_, row) => ({
    id: `${version}-${hours}-${row}`,
    ...rowOf(row),
  }));
  const events = rows.map(({ label, later, ...event }) => ({
    model,
    version,
    timestamp: at(hours),
    ...event,
  }));
  expect((await service.post("/v1/predictions", events)).body.rejected).toEqual([]);
  const labels = rows.flatMap(({ id, label, later }) =>
    label === undefined ? [] : { model, id, label, metrics: later },
  );
  if (labels.length > 0) expect((await service.post("/v1/labels", labels)).body.rejected).toEqual([]);
}

/** Right on `right` rows of each ten. One row in five buys, as only its label knows. */
const shopper = (right, latency, spent) => (row) => ({
  prediction: row % 10 < right ? row % 2 : 1 - (row % 2),
  score: (row % 10 < right ? row % 2 : 1 - (row % 2)) ? 0.8 : 0.2,
  label: row % 2,
  latency_ms: latency + (row % 5),
  metrics: { revenue: 0, [ODD]: latency, latency: -latency },
  later: row % 5 === 0 ? { revenue: spent, tip: 1 } : undefined,
});

beforeAll(async () => {
  const settings = { schedule: "* * * * * *", responder: { mode: "off" } };
  const metrics = {
    revenue: { direction: "higher_is_better", threshold: 0 },
    refunds: { direction: "lower_is_better", threshold: 1 },
  };
  service = await startService({
    models: { shop: { ...settings, metrics }, price: { ...settings, performance: { task: "regression" } } },
  });
  // Neither the champion's rows from before the test nor a shadow's may count.
  await send("shop", "7", 0, 500, shopper(1, 500, 900));
  await send("shop", "8", 1.01, 500, (row) => ({ ...shopper(1, 500, 900)(row), shadow: true }));
  await send("shop", "7", 1, 1000, shopper(7, 20, 10));
  await send("shop", "8", 1, 1000, shopper(9, 30, 20));
  await send("shop", "9", 1, 20, shopper(10, 1, 99));
  await send("shop", "7", 2, 1000, () => ({}));
  await send("shop", "8", 2, 1000, (row) => ({ error: row % 10 === 0 ? "timeout" : null }));
  await send("price", "7", 1, 200, (row) => ({ prediction: 10, label: row % 2 ? 13 : 5 }));
  await send("price", "8", 1, 200, (row) => ({ prediction: 10, label: row % 2 ? 11 : 7 }));
  await service.post(
    "/v1/predictions",
    Array.from({ length: 200 }, () => ({ model: "shop", version: "7" })),
  );
  await eventually(async () => (await service.get("/v1/models/shop/route")).versions.length > 0);
}, 120_000);

const logLoss = (right) => -right * Math.log(0.8) - (1 - right) * Math.log(0.2);

test.each([
  [{ metric: "accuracy" }, "better", 0.9, 0.7, 1000],
  [{ metric: "log_loss" }, "better", logLoss(0.9), logLoss(0.7), 1000],
  [{ metric: "latency" }, "worse", 32, 22, 1000],
  [{ metric: "error_rate" }, "worse", 0.05, 0, 2000],
  [{ metric: "error_rate", from: at(2) }, "worse", 0.1, 0, 1000],
  [{ metric: "error_rate", to: at(2) }, "undecided", 0, 0, 1000],
  [{ metric: "revenue" }, "better", 4, 2, 1000],
  [{ metric: "revenue", significance: "1e-9" }, "undecided", 4, 2, 1000],
  [{ metric: "tip", direction: "higher_is_better" }, "undecided", 1, 1, 200],
  [{ metric: ODD, direction: "lower_is_better" }, "worse", 30, 20, 1000],
  [{ metric: "metrics.latency", direction: "lower_is_better" }, "better", -30, -20, 1000],
])("%o finds the challenger %s", async (query, verdict, challenger, champion, rows) => {
  const { body } = await ask(query);
  expect(body).toMatchObject({
    verdict,
    winner: { better: "8", worse: "7", undecided: null }[verdict],
    challenger: { version: "8", rows, mean: expect.closeTo(challenger, 6) },
    champion: { version: "7", rows, mean: expect.closeTo(champion, 6) },
    difference: expect.closeTo(challenger - champion, 6),
  });
  expect(body.interval[0]).toBeLessThan(challenger - champion);
  expect(body.interval[1]).toBeGreaterThan(challenger - champion);
});

test.each([
  ["mae", -2],
  ["mse", -12],
])("a regression is compared on %s", async (metric, difference) => {
  const { body } = await ask({ metric, against: "7" }, "8", "price");
  expect(body).toMatchObject({ winner: "8", difference: expect.closeTo(difference, 6) });
  expect(Date.parse(body.from)).toBe(BEGAN + HOUR);
});

test("too little data is undecided", async () => {
  await service.post("/v1/models/shop/releases", { version: "10" });
  for (const [metric, version, reason] of [
    ["accuracy", "9", "only 20 rows"],
    ["accuracy", "10", "no rows"],
    ["refunds", "8", "no rows"],
  ])
    expect((await ask({ metric }, version)).body).toMatchObject({
      verdict: "undecided",
      winner: null,
      interval: null,
      reason: expect.stringContaining(reason),
    });
});

test.each([
  [[{}], 400, "metric: is required"],
  [[{ metric: "revenu" }], 400, /No metric "revenu".*accuracy.*"revenue", "tip"/],
  [[{ metric: "constructor" }], 400, 'No metric "constructor"'],
  [[{ metric: "tip" }], 400, "needs a direction"],
  [[{ metric: "accuracy", direction: "lower_is_better" }], 400, "always higher_is_better"],
  [[{ metric: "mae" }], 400, "this model is a classifier"],
  [[{ metric: "accuracy", against: "7" }, "8", "price"], 400, "this model is a regression"],
  [[{ metric: "mae" }, "8", "price"], 400, "No other version is known"],
  [[{ metric: "latency", significance: "95" }], 400, "significance"],
  [[{ metric: "latency", agianst: "9" }], 400, "agianst"],
  [[{ metric: "latency", from: at(2), to: at(1) }], 400, "from must be before to"],
  [[{ metric: "latency", against: "8" }], 400, "with itself"],
  [[{ metric: "latency", against: "80" }], 404, 'No version "80"'],
  [[{ metric: "latency" }, "80"], 404, 'No version "80"'],
  [[{ metric: "latency" }, "8", "other"], 404, 'No model "other"'],
])("%j is refused", async (args, status, detail) => {
  expect(await ask(...args)).toMatchObject({ status, body: { detail: expect.stringMatching(detail) } });
});

test("the command prints the verdict", async () => {
  const { stdout } = await cli("shop", "8", "--metric", "revenue");
  expect(stdout).toMatch(/^Version 8 wins\n.*4 against 2.*1,000 rows of version 8/s);
  const reversed = await cli("shop", "7", "--against", "8", "--metric", "accuracy", "--json");
  expect(JSON.parse(reversed.stdout)).toMatchObject({ verdict: "worse", winner: "8" });
  expect(await cli("shop", "8", "--metric", "f1")).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('No metric "f1"'),
  });
});
