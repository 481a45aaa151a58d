import { describe, expect, test } from "vitest";
import { startClickHouseFront } from "../support/clickhouse-front.js";
import { toCsv, writeScratch } from "../support/files.js";
import { metric, useKafka } from "../support/kafka.js";
import { startReceiver } from "../support/receiver.js";
import { eventually, startService } from "../support/service.js";

const rows = Array.from({ length: 500 }, (_, x) => ({ x }));
const everySecond = { schedule: "* * * * * *" };
const startAs = (role, config) => startService(config, { args: ["--role", role] });

test("an unknown role, or a partial one on the embedded store, is refused", async () => {
  await expect(startAs("ingest,apis", {})).rejects.toThrow(/2: --role takes .* not "apis"/);
  await expect(startAs("ingest,api", {})).rejects.toThrow(/2: --role ingest,api needs storage.url/);
});

test("each role does its own part, and all answer probes", async () => {
  const front = await startClickHouseFront();
  const baseline = writeScratch("train.csv", toCsv(rows));
  const config = { storage: { url: front.url }, models: { fraud: { ...everySecond, baseline } } };
  const ingest = await startAs("ingest", config);
  const api = await startAs("api", config);
  const events = rows.map((features) => ({ model: "fraud", features }));
  await ingest.post("/v1/predictions", events);
  expect(await api.get("/v1/models/fraud")).toMatchObject({ predictions: 500, baseline: null, window: null });

  const evaluate = await startAs("evaluate", config);
  await eventually(async () => (await api.get("/v1/models/fraud")).health === "healthy");
  const services = [ingest, api, evaluate];
  const statuses = (...call) =>
    Promise.all(services.map(async (each) => (await each.request(...call)).status));
  expect(await statuses("POST", "/v1/predictions", events[0])).toEqual([200, 404, 404]);
  expect(await statuses("GET", "/v1/models")).toEqual([404, 200, 404]);
  for (const path of ["/healthz", "/readyz", "/metrics"])
    expect(await statuses("GET", path)).toEqual([200, 200, 200]);
  for (const each of [ingest, api])
    expect(await metric(each, "driftwarden_evaluations_total")).toBeUndefined();
  expect(await Promise.all(services.map((each) => each.stop()))).toEqual([0, 0, 0]);
});

test("an acknowledgement and an approval pass from the API's process to the evaluator's", async () => {
  const [front, feed, channel] = [await startClickHouseFront(), await startReceiver(), await startReceiver()];
  feed.answer = (_request, response) => response.writeHead(503).end();
  const responder = { fallback_version: "6", upstream: { features: feed.url } };
  const config = {
    storage: { url: front.url },
    channels: { ops: { type: "webhook", url: channel.url } },
    models: { fraud: { ...everySecond, alert: { for: "0s" }, responder } },
  };
  const api = await startAs("ingest,api", config);
  await api.post(
    "/v1/predictions",
    rows.map((features) => ({ model: "fraud", version: "7", features })),
  );
  const evaluate = await startAs("evaluate", config);
  const heard = (text) => eventually(() => channel.requests.some(({ raw }) => raw.includes(text)));
  const { id } = await eventually(async () => (await api.get("/v1/actions?status=proposed")).actions[0]);

  await api.post("/v1/models/fraud/acknowledge", { by: "on-call" });
  await heard("Acknowledged by on-call");
  await api.post(`/v1/actions/${id}/approve`, { by: "on-call" });
  await heard("approved by on-call");
  expect((await api.get("/v1/models/fraud/route")).mode).toBe("fallback");
  expect(await Promise.all([api.stop(), evaluate.stop()])).toEqual([0, 0]);
});

describe("with Kafka", () => {
  const kafka = useKafka();
  const names = ["a", "b", "c", "d", "e", "f"];
  const models = Object.fromEntries(names.map((name) => [name, { schedule: "*/2 * * * * *" }]));
  const holding = (service, slots) =>
    eventually(async () => (await metric(service, "driftwarden_kafka_owned_slots")) === slots);
  const evaluated = (service) => service.logs.filter(({ msg }) => msg === "evaluated");

  /** The models that each service evaluates from now on, once every model has had a turn. */
  async function shares(...services) {
    const now = Date.now();
    const recent = (service) => evaluated(service).filter(({ window_end }) => Date.parse(window_end) > now);
    const lists = () => services.map((each) => [...new Set(recent(each).map(({ model }) => model))].sort());
    await eventually(() => new Set(lists().flat()).size === names.length);
    return lists();
  }

  test("each model has one evaluator, and another takes over when it freezes or dies", async () => {
    const front = await startClickHouseFront();
    const config = {
      storage: { url: front.url },
      kafka: kafka.config("shared"),
      log: { level: "debug" },
      models,
    };
    const first = await startAs("evaluate", config);
    const second = await startAs("evaluate", config);
    const balanced = () => Promise.all([holding(first, 16), holding(second, 16)]);
    await balanced();
    const [ofFirst, ofSecond] = await shares(first, second);
    expect([...ofFirst, ...ofSecond].sort()).toEqual(names);
    expect(Math.min(ofFirst.length, ofSecond.length)).toBeGreaterThan(0);

    first.child.kill("SIGSTOP");
    await holding(second, 32);
    expect(await shares(second)).toEqual([names]);
    first.child.kill("SIGCONT");
    await balanced();

    await second.stop("SIGKILL");
    await holding(first, 32);
    expect(await shares(first)).toEqual([names]);
    const windows = [first, second]
      .flatMap(evaluated)
      .map(({ model, window_end }) => `${model} ${window_end}`);
    expect(windows).toEqual([...new Set(windows)]);

    await kafka.broker.stop("SIGKILL");
    await holding(first, 0);
    expect(await first.stop()).toBe(0);
  }, 120_000);

  test("the embedded store's one process evaluates everything, even with the broker down", async () => {
    await kafka.broker.stop("SIGKILL");
    const service = await startService({ kafka: kafka.config("alone"), log: { level: "debug" }, models });
    expect(await shares(service)).toEqual([names]);
    expect(await metric(service, "driftwarden_kafka_joined")).toBe(0);
    expect(await metric(service, "driftwarden_kafka_lag")).toBeUndefined();
    expect(await service.stop()).toBe(0);
  });
});
