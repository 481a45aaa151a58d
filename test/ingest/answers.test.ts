import { spawnSync } from "node:child_process";
import { setTimeout as sleep } from "node:timers/promises";
import { beforeAll, expect, test } from "vitest";
import { Client } from "../../src/client/index.js";
import { DAY, floorTo, iso, MINUTE } from "../../src/common/time.js";
import { CLI, runCli } from "../support/cli.js";
import { toCsv, writeScratch } from "../support/files.js";
import { eventually, startService } from "../support/service.js";

const NOW = Date.now() - MINUTE;
const TODAY = floorTo(NOW, DAY);
const some = (count, make) => Array.from({ length: count }, (_, index) => make(index));
const model = (rows, columns, more) => ({
  baseline: writeScratch("train.csv", toCsv(some(60, (index) => ({ x: index % 7, ...rows(index) })))),
  columns: { prediction: "p", label: "y", ...columns },
  schedule: "0 0 1 1 *",
  ...more,
});
const forecaster = () =>
  model(
    (day) => ({ ts: iso(day * DAY), shop: "a", day: iso((day + 1) * DAY), y: 2 * day, p: 2 * day + 0.5 }),
    {
      timestamp: "ts",
      series: "shop",
      target_time: "day",
    },
  );
const classifier = (more) => model((index) => ({ p: index % 2, y: index % 2 }), {}, more);
let service = null;

beforeAll(async () => {
  const models = {
    demand: forecaster(),
    imported: forecaster(),
    ranker: model((index) => ({ p: '["a","b","c"]', y: index % 2 ? "a" : null })),
    weighed: classifier(),
    sampled: classifier(),
    floats: classifier(),
    rated: classifier({ metrics: { rating: { direction: "higher_is_better", threshold: 3 } } }),
  };
  service = await startService({ models });
});

const overall = async (name) =>
  (await service.get(`/v1/models/${name}/performance?to=${iso(Date.now() + MINUTE)}`)).overall;
const send = async (path, name, events) =>
  expect(
    (
      await service.post(
        path,
        events.map((event) => ({ model: name, timestamp: iso(NOW), ...event })),
      )
    ).body.rejected,
  ).toEqual([]);

test("an actual labels every forecast for its series and time, whenever it comes", async () => {
  const client = new Client({ url: service.url, model: "demand" });
  const target_time = new Date(TODAY + DAY);
  for (const ahead of [1, 2]) {
    const timestamp = new Date(TODAY + DAY - ahead * DAY);
    for (const series of ["a", "b"])
      client.logPrediction({ timestamp, series, target_time, prediction: 10 + ahead });
  }
  await client.flush();
  expect((await overall("demand")).labels).toBe(0);
  client.logLabel({ series: "a", target_time: iso(TODAY + DAY).slice(0, 10), label: 10 });
  await client.close();
  expect(await overall("demand")).toMatchObject({
    rows: 4,
    labels: 2,
    metrics: { bias: 1.5, wape: 0.15, mase: 0.75 },
    horizons: [1, 2].map((ahead) => ({ name: String(ahead), mae: ahead })),
  });
});

test("files of actuals and of forecasts are imported in either order", async () => {
  const days = some(3, (back) => ({ shop: "a", day: iso(TODAY - back * DAY) }));
  const load = async (rows, ...flags) =>
    expect(
      await runCli([
        "import",
        ...flags,
        writeScratch("rows.csv", toCsv(rows)),
        "--model",
        "imported",
        "--url",
        service.url,
        "--no-wait",
      ]),
    ).toMatchObject({ status: 0 });
  await load(
    days.map((row) => ({ ...row, y: 10 })),
    "--labels",
  );
  await load(days.map((row) => ({ ...row, ts: iso(Date.parse(row.day) - DAY), x: 1, p: 12 })));
  expect(await overall("imported")).toMatchObject({ labels: 3, metrics: { bias: 2 } });
});

test("clicks add up, a repeated one counts once, and a list without any is a miss", async () => {
  await send(
    "/v1/predictions",
    "ranker",
    some(2, (id) => ({ id, prediction: ["a", "b", "c"] })),
  );
  for (const click of ["c", "b", "c"]) await send("/v1/labels", "ranker", [{ id: 0, click }]);
  const ndcg = (1 / Math.log2(3) + 0.5) / (1 + 1 / Math.log2(3)) / 2;
  expect((await overall("ranker")).metrics).toMatchObject({
    hit_rate: 0.5,
    mrr: 0.25,
    ndcg: expect.closeTo(ndcg, 9),
  });
  await service.post("/v1/models/ranker/evaluate", {});
  expect(await service.get("/v1/models/ranker/sample?detector=performance")).toMatchObject({
    chosen: "whose list had no hit",
    rows: [{ id: "1" }],
  });
});

test("weights count across separately summarised minutes", async () => {
  const events = [
    { id: 1, prediction: 1, weight: 9, timestamp: iso(NOW - 5 * MINUTE) },
    { id: 2, prediction: 0 },
  ];
  await send("/v1/predictions", "weighed", events);
  await send(
    "/v1/labels",
    "weighed",
    [1, 2].map((id) => ({ id, label: 1 })),
  );
  expect(await overall("weighed")).toMatchObject({
    labels: 2,
    metrics: { accuracy: expect.closeTo(0.9, 9) },
    confusion: {
      matrix: [
        [0, 0],
        [1, 9],
      ],
    },
  });
  expect(
    (await service.post("/v1/predictions", { model: "weighed", weight: -1 })).body.rejected[0].reason,
  ).toMatch(/negative/);
  await service.post("/v1/models/weighed/evaluate", {});
  expect((await service.get("/v1/models/weighed")).findings).toContainEqual(
    expect.objectContaining({ detector: "drift", subject: "p", rows: 1 }),
  );
});

test("weighted windows add up to a whole range", async () => {
  const events = [1, 2].map((id) => ({ id, prediction: 1, weight: 3, timestamp: iso(NOW - id * DAY) }));
  await send("/v1/predictions", "sampled", events);
  await send(
    "/v1/labels",
    "sampled",
    [1, 2].map((id) => ({ id, label: id % 2 })),
  );
  expect(await overall("sampled")).toMatchObject({ labels: 2, metrics: { accuracy: 0.5 } });
});

test("ids join through floats, others stay apart, and labels that join nothing are counted", async () => {
  const ids = ["17", "18.0", "007", "1.10", "5", "5.0"];
  await send(
    "/v1/predictions",
    "floats",
    ids.map((id) => ({ id, prediction: Number(id !== "5.0") })),
  );
  const labelled = ["17.0", "18", "7", "1.1", "5", "5.0", ...some(30, (index) => `lost${index}`)];
  await send(
    "/v1/labels",
    "floats",
    labelled.map((id) => ({ id, label: Number(id !== "5.0") })),
  );
  expect(await overall("floats")).toMatchObject({ labels: 4, metrics: { accuracy: 1 } });
  const found = await eventually(async () => {
    await sleep(2000);
    await service.post("/v1/models/floats/evaluate", {});
    return (await service.get("/v1/models/floats")).findings.find(
      ({ detector }) => detector === "label_join",
    );
  });
  expect(found).toMatchObject({ status: "warning", metrics: { labels: 36, unjoined: 32 } });
  expect((await service.post("/v1/models/floats/erase", { ids: ["17"] })).body).toMatchObject({
    erased: 1,
    labels: 1,
  });
});

test("a rating needs no label, and replaces none", async () => {
  await send("/v1/predictions", "rated", [{ id: 1, prediction: 1 }]);
  await send("/v1/labels", "rated", [{ id: 1, label: 1 }]);
  await send("/v1/labels", "rated", [{ id: 1, metrics: { rating: 4 }, timestamp: iso(NOW + 1000) }]);
  expect((await overall("rated")).labels).toBe(1);
  expect((await service.get("/v1/models/rated/metrics/rating")).mean).toBe(4);
});

test("records are told from a table when they come through a pipe", () => {
  const event = { model: "piped", id: 1, timestamp: iso(NOW), features: { x: 1 } };
  const flags = ["import", "-", "--url", service.url, "--no-wait", "--json"];
  const { stdout } = spawnSync(process.execPath, [CLI, ...flags], {
    input: `${JSON.stringify(event)}\n`,
    timeout: 55_000,
  });
  expect(JSON.parse(stdout).files).toMatchObject([{ predictions: 1, error: null }]);
});
