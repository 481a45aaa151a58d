import { readFileSync } from "node:fs";
import { Webhook } from "standardwebhooks";
import { expect, test } from "vitest";
import { runCli } from "../support/cli.js";
import { needSharedData, sharedData, toCsv, writeScratch } from "../support/files.js";
import { randomForEachTest } from "../support/random.js";
import { startReceiver } from "../support/receiver.js";
import { eventually, startService } from "../support/service.js";

const random = randomForEachTest(2);
const rows = (count, mean = 0) =>
  Array.from({ length: count }, () => ({ amount: random.normal(mean), country: random.pick(["DE", "FR"]) }));
const events = (model, features, more = {}) => features.map((each) => ({ model, features: each, ...more }));
const baseline = writeScratch("train.csv", toCsv(rows(3000)));
const quick = {
  baseline,
  schedule: "* * * * * *",
  window: "1h",
  warm_up: "0s",
  alert: { for: "1s", resolve_after: "1s" },
};
const driftOf = (model, subject, version = undefined) =>
  model.findings.find(
    (each) => each.detector === "drift" && each.subject === subject && each.version === version,
  );

test("healthy rows are met with silence, and shifted rows with one signed alert", async () => {
  const receiver = await startReceiver();
  const secret = `whsec_${Buffer.alloc(32, 1).toString("base64")}`;
  const config = {
    channels: { ops: { type: "webhook", url: receiver.url, secret } },
    models: { fraud: quick },
  };
  const service = await startService(config);
  expect((await service.get("/v1/models/fraud")).health).toBe("no_data");

  await service.post("/v1/predictions", events("fraud", rows(1000)));
  const healthy = await eventually(async () => {
    const model = await service.get("/v1/models/fraud");
    return model.health === "healthy" && model;
  });
  const later = Date.parse(healthy.window.end) + 2000;
  await eventually(async () => Date.parse((await service.get("/v1/models/fraud")).window.end) >= later);
  expect(receiver.requests).toEqual([]);

  await service.post("/v1/predictions", events("fraud", rows(3000, 1.5)));
  const { raw, headers } = await eventually(() => receiver.requests[0]);
  const alert = { model: "fraud", detector: "drift", subject: "amount", severity: "critical" };
  expect(new Webhook(secret).verify(raw, headers)).toMatchObject({ type: "alert.firing", data: alert });
  expect((await service.get("/v1/alerts")).alerts).toMatchObject([{ ...alert, state: "firing" }]);
  expect(await service.get("/v1/models/fraud")).toMatchObject({ health: "unhealthy", predictions: 4000 });
  expect(await service.get("/metrics")).toContain(
    'driftwarden_alerts_firing{model="fraud",severity="critical"} 1',
  );
  expect(service.logs).toContainEqual(expect.objectContaining({ msg: "alert firing", subject: "amount" }));
  expect(await service.stop()).toBe(0);

  const again = await startService(config, { folder: service.folder });
  await eventually(async () => (await again.get("/metrics")).includes('outcome="ok"} 2'));
  expect((await again.get("/v1/alerts")).alerts).toHaveLength(1);
  expect((await again.get("/v1/models/fraud/baselines")).baselines).toHaveLength(1);
  expect(new Set(receiver.requests.map((request) => request.headers["webhook-id"])).size).toBe(1);
  await again.stop();
});

test("each version is judged against its own baseline, and a broken model stops no other", async () => {
  const service = await startService({
    models: { fraud: quick, broken: { ...quick, baseline: "absent.csv" } },
  });
  const shifted = writeScratch("v2.csv", toCsv(rows(3000, 5)));
  const upload = await runCli([
    "baseline",
    shifted,
    "--model",
    "fraud",
    "--version",
    "2",
    "--url",
    service.url,
  ]);
  expect(upload).toMatchObject({ status: 0, stdout: expect.stringContaining("3,000 rows") });
  await service.post("/v1/predictions", [
    ...events("fraud", rows(500), { version: "1" }),
    ...events("fraud", rows(500, 5), { version: 2 }),
    ...events("fraud", rows(500, 5), { version: "3" }),
    ...events("stranger", rows(7)),
  ]);
  const fraud = await eventually(async () => {
    const model = await service.get("/v1/models/fraud");
    return driftOf(model, "amount", "3") && model;
  });
  expect(["1", "2", "3"].map((version) => driftOf(fraud, "amount", version).status)).toEqual([
    "ok",
    "ok",
    "critical",
  ]);
  expect((await service.get("/v1/models")).models).toMatchObject([
    { model: "fraud" },
    { model: "broken", health: "no_data", note: expect.stringContaining("absent.csv") },
    { model: "stranger", health: "no_data", configured: false, baseline: null, predictions: 7 },
  ]);
  await service.stop();
});

test("start-up stops when no configured baseline can be read", async () => {
  await expect(startService({ models: { fraud: { baseline: "absent.csv" } } })).rejects.toThrow(
    /2: .*absent\.csv/,
  );
});

test("the bank's 2009 calls raise an alert against its 2008 baseline", async (context) => {
  needSharedData(context);
  const [header, ...lines] = readFileSync(sharedData("bank/bank-additional-full.csv"), "utf8")
    .trim()
    .split(/\r?\n/);
  const receiver = await startReceiver();
  const service = await startService({
    channels: { ops: { type: "webhook", url: receiver.url } },
    models: { bank: { ...quick, baseline: undefined, columns: { label: "y" } } },
  });
  await service.request("PUT", "/v1/models/bank/baseline", [header, ...lines.slice(0, 27_690)].join("\n"));
  const cells = (line) => JSON.parse(`[${line.replaceAll(";", ",")}]`);
  const named = (line) => Object.fromEntries(cells(line).map((cell, index) => [cells(header)[index], cell]));
  await service.post("/v1/predictions", events("bank", lines.slice(27_690, 39_130).map(named)));
  const { body } = await eventually(() => receiver.requests[0]);
  expect(body.data.alerts).toContainEqual(
    expect.objectContaining({ subject: "euribor3m", severity: "critical" }),
  );
  await service.stop();
});
