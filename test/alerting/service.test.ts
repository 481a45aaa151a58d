import { expect, test } from "vitest";
import { runCli } from "../support/cli.js";
import { toCsv, writeScratch } from "../support/files.js";
import { randomForEachTest } from "../support/random.js";
import { startReceiver } from "../support/receiver.js";
import { eventually, startService } from "../support/service.js";

const random = randomForEachTest(6);
const rows = (count, mean) => Array.from({ length: count }, () => ({ amount: random.normal(mean) }));
const baseline = writeScratch("train.csv", toCsv(rows(2000, 0)));
const quick = {
  baseline,
  schedule: "* * * * * *",
  alert: { for: "0s", resolve_after: "0s" },
  warm_up: "0s",
  responder: { mode: "off" },
};
const drift = (service, model) =>
  service.post(
    "/v1/predictions",
    rows(1000, 1).map((features) => ({ model, features })),
  );
const webhook = ({ url }) => ({ type: "webhook", url: `${url}/hook-secret` });
const only = (...to) => [{ detectors: ["drift"], to }];
const types = ({ requests }) => requests.map(({ body }) => body.type);
const deliveries = async (service, status) =>
  (await service.get(`/v1/deliveries?status=${status}`)).deliveries;

test("after a kill in mid-delivery, every notification arrives in order under its original id", async () => {
  const receiver = await startReceiver(() => {});
  const config = {
    channels: { ops: webhook(receiver) },
    routes: only("ops"),
    models: { fraud: quick, churn: quick },
  };
  const service = await startService(config);
  await Promise.all([drift(service, "fraud"), drift(service, "churn")]);
  await eventually(async () => (await deliveries(service, "pending")).length === 2);
  await service.post("/v1/models/fraud/acknowledge");
  const queued = await eventually(async () => {
    const pending = await deliveries(service, "pending");
    return pending.length === 3 && receiver.requests.length > 0 && pending.map(({ id }) => id);
  });
  await service.stop("SIGKILL");
  const [cutShort] = receiver.requests.splice(0);

  receiver.answer = (_, response) => response.writeHead(receiver.requests.length === 1 ? 503 : 200).end();
  // Without fraud, whose alert must now be closed.
  const again = await startService({ ...config, models: { churn: quick } }, { folder: service.folder });
  await eventually(async () => (await deliveries(again, "sent")).length === 4);
  const taken = receiver.requests.slice(1);
  const idOf = ({ headers }) => headers["webhook-id"];
  expect(taken.slice(0, 3).map(idOf).sort()).toEqual(queued.sort());
  expect(taken.find((each) => idOf(each) === idOf(cutShort)).raw).toBe(cutShort.raw);
  expect(types({ requests: taken })).toEqual([
    "alert.firing",
    "alert.firing",
    "alert.acknowledged",
    "alert.resolved",
  ]);
  await again.stop();
});

test("an operator silences, lists, acknowledges and retries", async () => {
  const [ops, pulse] = [await startReceiver(), await startReceiver()];
  const broken = await startReceiver((_, response) => response.writeHead(404).end());
  const service = await startService({
    channels: { broken: webhook(broken), ops: webhook(ops) },
    routes: only("ops", "broken"),
    heartbeat: `${pulse.url}/hook-secret`,
    models: { fraud: quick },
  });
  const cli = (...args) =>
    runCli([...args, "--url", service.url], { env: { USER: "on-call", COLUMNS: "200" } });
  const added = await cli(
    "silence",
    "add",
    "--model",
    "fraud",
    "--for",
    "1h",
    "--reason",
    "backfill",
    "--json",
  );
  const silence = JSON.parse(added.stdout);
  await drift(service, "fraud");
  const alertNow = async () =>
    (await service.get("/v1/alerts")).alerts.find(({ detector }) => detector === "drift");
  const alert = await eventually(alertNow);
  expect(alert).toMatchObject({ silenced_by: silence.id, acknowledgement: null, held_by: null });
  expect((await service.get("/v1/deliveries")).deliveries).toEqual([]);
  expect((await cli("silence", "list")).stdout).toMatch(/model=fraud .* on-call +backfill/);
  expect((await cli("alerts")).stdout).toMatch(
    new RegExp(`${alert.id} +fraud +critical +silenced +drift amount`),
  );

  await cli("silence", "expire", silence.id, "--by", "lead");
  expect((await service.get("/v1/silences")).silences).toEqual([]);
  expect((await service.get("/v1/silences?state=all")).silences).toMatchObject([
    { state: "expired", by: "on-call", expired_by: "lead" },
  ]);
  await eventually(() => ops.requests.length === 2);
  expect(types(ops)).toEqual(["alert.firing", "delivery.failed"]);
  const [failed] = await deliveries(service, "failed");
  expect(failed).toMatchObject({
    channel: "broken",
    type: "alert.firing",
    error: expect.stringContaining("404"),
  });
  expect(await service.get("/metrics")).toContain('attempts_total{channel="broken",outcome="failed"} 1');

  broken.answer = (_, response) => response.end();
  expect((await service.post(`/v1/deliveries/${failed.id}/retry`)).status).toBe(202);
  await eventually(async () => (await deliveries(service, "sent")).some(({ id }) => id === failed.id));
  expect((await cli("ack", alert.id, "--reason", "on it")).stdout).toBe("Acknowledged 1 alert of fraud.\n");
  await service.post(`/v1/alerts/${alert.id}/acknowledge`, { by: "someone later" });
  await eventually(() => types(ops).includes("alert.acknowledged"));
  expect((await alertNow()).acknowledgement).toMatchObject({ by: "on-call", reason: "on it" });

  const refusals = [
    [`/v1/deliveries/${failed.id}/retry`, {}, 409],
    ["/v1/deliveries/none/retry", {}, 404],
    ["/v1/alerts/none/acknowledge", {}, 404],
    ["/v1/models/other/acknowledge", {}, 409],
    ["/v1/silences/none/expire", {}, 404],
    ["/v1/silences", { duration: "1h", reason: "matches everything" }, 400],
    ["/v1/silences", { model: "fraud", duration: "0s", reason: "no time" }, 400],
    ["/v1/silences", { model: "fraud", duration: "1h" }, 400],
  ];
  for (const [path, body, status] of refusals)
    expect((await service.post(path, body)).status, path).toBe(status);
  expect(pulse.requests[0]).toMatchObject({ method: "GET", path: "/hook-secret" });
  expect(JSON.stringify([service.logs, await service.get("/v1/deliveries")])).not.toContain("hook-secret");
  expect(await service.stop()).toBe(0);
});
