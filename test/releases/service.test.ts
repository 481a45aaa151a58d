import { expect, test } from "vitest";
import { runCli } from "../support/cli.js";
import { toCsv, writeScratch } from "../support/files.js";
import { randomForEachTest } from "../support/random.js";
import { eventually, startService } from "../support/service.js";

const random = randomForEachTest(11);
const training = (name, mean) =>
  writeScratch(name, toCsv(Array.from({ length: 2000 }, () => ({ amount: random.normal(mean, 10) }))));
let serial = 0;

/** Sends `count` requests for each version, whose share of right answers is given, and then their labels. */
async function serve(service, model, accuracies, count, more = (_version) => ({})) {
  const timestamp = new Date().toISOString();
  const events = Object.entries(accuracies).flatMap(([version, accuracy]) =>
    Array.from({ length: count }, (_, row) => ({
      model,
      version,
      timestamp,
      id: `r${serial++}`,
      features: { amount: random.normal(80, 10) },
      prediction: row < accuracy * count ? "yes" : "no",
      latency_ms: 20 + (row % 7),
      ...more(version),
    })),
  );
  await service.post("/v1/predictions", events);
  const labels = events.map(({ id, version }) => ({
    model,
    id,
    label: "yes",
    metrics: { revenue: Number(version) },
  }));
  await service.post("/v1/labels", labels);
}

test("a canary beats a drifted champion, and its baseline comes into force", async () => {
  const service = await startService({
    models: {
      fraud: {
        baseline: training("old.csv", 50),
        schedule: "* * * * * *",
        window: "8s",
        alert: { for: "0s", resolve_after: "0s" },
        serving: { traffic: { enabled: false } },
        responder: { mode: "auto" },
        canary: { steps: [0.2, 0.5].map((weight) => ({ weight, duration: "1s", min_rows: 200 })) },
      },
    },
  });
  const cli = (...args) => runCli(["release", ...args, "--url", service.url]);
  const weights = async () =>
    (await service.get("/v1/models/fraud/route")).versions.map(({ weight }) => weight);
  const incident = async () => (await service.get("/v1/incidents")).incidents.at(-1);
  const serving = (accuracies, until) =>
    eventually(async () => {
      await serve(service, "fraud", accuracies, 500);
      return until();
    }, 90_000);

  const early = await service.post("/v1/models/fraud/releases", { version: 8, stage: "canary" });
  expect([early.status, early.body.detail]).toEqual([409, expect.stringContaining("No champion is known")]);
  await serving({ 7: 0.7 }, incident);
  const flags = ["--stage", "canary", "--commit", "c0ffee", "--baseline", training("new.csv", 80)];
  expect((await cli("register", "fraud", "8", ...flags)).stdout).toContain("Step 1 of 2 at 20%");
  expect(await weights()).toEqual([0.8, 0.2]);
  const another = { version: "8", lineage: { commit: "decaf" } };
  expect((await service.post("/v1/models/fraud/releases", another)).status).toBe(409);

  await serving({ 7: 0.7, 8: 0.9 }, async () => (await weights()).length === 1);
  const [release] = JSON.parse((await cli("list", "fraud", "--json")).stdout).releases;
  expect(release).toMatchObject({
    stage: "champion",
    lineage: { commit: "c0ffee" },
    canary: { verdict: "pass", step: 2 },
  });
  expect(release.canary.metrics.at(-1)).toMatchObject({
    metric: "accuracy",
    worse_by: expect.closeTo(-0.2, 6),
  });
  expect((await service.get("/v1/models/fraud")).baseline.source).toBe("new.csv");

  // Events that name no version are judged against the new baseline too, or the incident would stay open.
  await serving({ "": 0.9 }, async () => (await incident()).state === "closed");
  expect(await service.get("/v1/models/fraud/scorecard")).toMatchObject({
    availability: 1,
    releases: { count: 1, failure_rate: 0 },
    incidents: { by_diagnosis: { population_drift: 1 } },
  });
  await service.stop();
}, 240_000);

test("shadows are paired by id, and rollout tools get verdicts on traffic that they split", async () => {
  const settings = { schedule: "* * * * * *", responder: { mode: "off" } };
  const metrics = { revenue: { direction: "lower_is_better", threshold: 100 } };
  const service = await startService({
    models: { m: settings, priced: { ...settings, metrics, performance: { task: "regression" } } },
  });
  const verdict = (version, model = "m") =>
    service.get(`/v1/models/${model}/releases/${version}/verdict?against=7`);
  const hooks = (metadata) =>
    Promise.all(
      ["rollout", "confirm-promotion", "rollback"].map(async (hook) => {
        const body = { name: "m", namespace: "prod", phase: "Progressing", checksum: "85d5", metadata };
        return (await service.post(`/v1/models/m/flagger/${hook}`, body)).status;
      }),
    );
  await serve(service, "m", { 7: 0.8 }, 100);
  await eventually(async () => (await service.get("/v1/models/m/route")).versions.length > 0);
  expect(await verdict(8)).toMatchObject({
    verdict: "inconclusive",
    reason: "Version 8 has sent no events.",
  });
  expect(await hooks(undefined)).toEqual([200, 409, 409]);

  await serve(service, "m", { 7: 0.8, 8: 0.9, 9: 0.6 }, 1500);
  expect([(await verdict(8)).verdict, (await verdict(9)).verdict]).toEqual(["pass", "fail"]);
  expect(await hooks({ version: "8" })).toEqual([200, 200, 409]);
  expect(await hooks({ version: "9" })).toEqual([409, 409, 200]);
  expect((await service.post("/v1/models/m/flagger/other", {})).status).toBe(400);

  const guesses = [7, 8].flatMap((version) =>
    Array.from({ length: 100 }, (_, row) => ({
      model: "priced",
      version,
      id: `${version}-${row}`,
      prediction: 10 + version,
    })),
  );
  await service.post(
    "/v1/predictions",
    guesses.map((each) => ({ ...each, metrics: { revenue: 1 } })),
  );
  const later = ({ model, id, version }) => ({
    model,
    id,
    label: 15,
    ...(version === 8 && { metrics: { revenue: 3 } }),
  });
  await service.post("/v1/labels", guesses.map(later));
  expect((await verdict(8, "priced")).metrics.slice(1)).toMatchObject([
    { metric: "mae", candidate: 3, champion: 2, verdict: "fail" },
    { metric: "revenue", candidate: 3, champion: 1, verdict: "fail" },
  ]);

  const version = "it's 10";
  const shadow = { model: "m", version, shadow: true };
  await service.post("/v1/predictions", [
    ...["a", "b", "c"].map((id) => ({ model: "m", version: "7", id, prediction: true, score: 0.6 })),
    { ...shadow, id: "a", prediction: 1, score: 0.7 },
    { ...shadow, id: "b", prediction: 0, score: 0.3 },
    { ...shadow, id: "c", error: "timeout" },
    { ...shadow, id: "unpaired", prediction: 1, score: 1 },
  ]);
  expect((await service.post("/v1/models/m/releases", { version, stage: "shadow" })).status).toBe(201);
  expect((await service.get(`/v1/models/m/releases/${encodeURIComponent(version)}`)).shadow).toMatchObject({
    against: "7",
    rows: 4,
    pairs: 3,
    agreement: 0.5,
    error_rate: expect.closeTo(1 / 3),
    latency_difference: null,
    score_difference: { pairs: 2, mean: expect.closeTo(-0.1), mean_absolute: expect.closeTo(0.2) },
  });
  await service.stop();
}, 120_000);
