import { expect, test } from "vitest";
import { runCli } from "../support/cli.js";
import { toCsv, writeScratch } from "../support/files.js";
import { randomForEachTest } from "../support/random.js";
import { startReceiver } from "../support/receiver.js";
import { eventually, startService } from "../support/service.js";

const random = randomForEachTest(5);
const rows = (count) => Array.from({ length: count }, () => ({ amount: random.normal(50, 10) }));
const baseline = writeScratch("train.csv", toCsv(rows(2000)));

test("a failing feed is diagnosed, and its fallback waits out a pause and then for approval", async () => {
  const [feed, channel] = [await startReceiver(), await startReceiver()];
  const service = await startService({
    channels: { ops: { type: "webhook", url: channel.url } },
    models: {
      fraud: {
        baseline,
        schedule: "* * * * * *",
        alert: { for: "0s", resolve_after: "0s" },
        responder: {
          fallback_version: "6",
          upstream: { features: feed.url },
          actions: { restore: { mode: "auto" } },
        },
      },
    },
  });
  const cli = async (...args) => (await runCli([...args, "--url", service.url])).stdout;
  const actions = async (status) => (await service.get(`/v1/actions?status=${status}`)).actions[0];
  await service.post(
    "/v1/predictions",
    rows(500).map((features) => ({ model: "fraud", version: "7", features })),
  );
  await eventually(async () => (await service.get("/v1/models/fraud")).health === "healthy");
  expect(await service.get("/v1/models/fraud/route")).toEqual({
    mode: "normal",
    versions: [{ version: "7", weight: 1 }],
  });

  expect(await cli("pause", "--by", "on-call")).toContain("paused");
  feed.answer = (_request, response) => response.writeHead(503).end();
  expect((await eventually(() => actions("refused"))).outcome).toContain("paused by on-call");
  await service.post("/v1/responder/resume");
  const { id } = await eventually(() => actions("proposed"));
  expect(await cli("incidents")).toMatch(
    /fraud: upstream_data, open.*features answers 503.*Fall back to version 6: proposed/s,
  );

  expect(await cli("approve", id, "--by", "on-call")).toContain("Fall back to version 6");
  expect(await service.get("/v1/models/fraud/route")).toEqual({
    mode: "fallback",
    versions: [{ version: "6", weight: 1 }],
  });
  expect((await service.post(`/v1/actions/${id}/reject`)).status).toBe(409);
  await eventually(() => channel.requests.some(({ raw }) => raw.includes("approved by on-call")));

  feed.answer = (_request, response) => response.end();
  const [incident] = await eventually(async () => {
    const { incidents } = await service.get("/v1/incidents?state=closed");
    return incidents.length > 0 && incidents;
  });
  expect(incident.actions.filter(({ at }) => at).map(({ type }) => type)).toEqual(["fallback", "restore"]);
  expect((await service.get(`/v1/incidents/${incident.id}`)).alerts).toMatchObject([
    { detector: "upstream", state: "resolved" },
  ]);
  expect((await service.get("/v1/models/fraud/route")).mode).toBe("normal");
  await service.stop();
});

test("one idempotency key makes one retrain, and a refusal says why", async () => {
  const pipeline = await startReceiver();
  const service = await startService({
    models: { fraud: { responder: { retrain: { type: "webhook", url: pipeline.url } } } },
  });
  const ask = (key, model = "fraud") =>
    service.post(`/v1/models/${model}/retrain`, {}, { "idempotency-key": key });
  const answers = await Promise.all([ask("one"), ask("one"), ask("one")]);
  expect(new Set(answers.map(({ body }) => body.id)).size).toBe(1);
  expect(await ask("two")).toMatchObject({
    status: 409,
    body: { detail: "A retrain is already in flight." },
  });
  expect((await ask("one", "absent")).status).toBe(404);
  const report = await service.post(`/v1/actions/${answers[0].body.id}/outcome`, {
    status: "succeeded",
    version: 8,
  });
  expect(report.body).toMatchObject({ status: "succeeded", to_version: "8" });
  await service.stop();
});

test("labels that arrive for old predictions trigger one retrain", async () => {
  const pipeline = await startReceiver();
  const responder = {
    mode: "auto",
    retrain_after_labels: 100,
    retrain: { type: "webhook", url: pipeline.url },
  };
  const service = await startService({ models: { fraud: { baseline, schedule: "* * * * * *", responder } } });
  const timestamp = new Date(Date.now() - 3 * 86_400_000).toISOString();
  const events = rows(120).map((features, id) => ({ model: "fraud", id: `p${id}`, timestamp, features }));
  await service.post("/v1/predictions", events);
  await eventually(async () => (await service.get("/metrics")).includes('{model="fraud",outcome="ok"}'));
  await service.post(
    "/v1/labels",
    events.map(({ model, id }) => ({ model, id, label: "1" })),
  );
  await eventually(() => pipeline.requests.length > 0);
  expect((await service.get("/v1/actions")).actions).toMatchObject([
    { type: "retrain", incident: null, reason: expect.stringContaining("120 new labels") },
  ]);
  await service.stop();
});
