import { spawn } from "node:child_process";
import { once } from "node:events";
import { join, resolve } from "node:path";
import { createInterface } from "node:readline";
import { expect, it, onTestFinished } from "vitest";
import { pythonEnv, whyNoPython } from "../../scripts/python-env.mjs";
import { Client } from "../../src/client/index.js";
import { need } from "../support/needs.js";
import { eventually, startService } from "../support/service.js";

const config = { models: { fraud: {} } };
const stored = async (service) => (await service.get("/v1/models/fraud")).predictions;

function restart({ url, folder }) {
  return startService({ ...config, server: { port: Number(new URL(url).port) } }, { folder });
}

it("stores each of the TypeScript client's events once, through a crash and a resend", async () => {
  const first = await startService(config);
  const errors = [];
  const onError = (error) => errors.push(error.message);
  const client = new Client({ url: first.url, model: "fraud", version: "7", batchSize: 40, onError });
  onTestFinished(() => client.close(0));
  const timestamp = new Date();
  const serve = (from, to) => {
    for (let id = from; id < to; id++) {
      const features = { amount: id, age: NaN, ratio: Infinity, account: 2n ** 60n };
      client.logPrediction({ id, timestamp, features, prediction: "fraud", score: 0.9 });
      client.logLabel({ id, label: "fraud" });
    }
  };

  serve(0, 100);
  client.logPrediction({ score: "high" });
  expect(await client.flush(30_000)).toBe(true);
  expect(errors).toEqual([expect.stringMatching(/1 event\(s\) rejected: .*score/)]);

  await first.stop("SIGKILL");
  serve(50, 200);
  expect(await client.flush(50)).toBe(false);

  const second = await restart(first);
  expect(await client.close(30_000)).toBe(true);
  expect(client.counters()).toEqual({ sent: 500, rejected: 1, dropped: 0, buffered: 0 });
  expect(await stored(second)).toBe(200);
});

/** Serves 100 requests for each line of input, then prints its counters. */
const SERVING_LOOP = `
import json, sys, driftwarden
client = driftwarden.Client(sys.argv[1], model="fraud", version="7", batch_size=40, flush_timeout=30)
for line in sys.stdin:
    for amount in range(100):
        features = {"amount": amount, "age": float("nan"), "ratio": float("inf")}
        client.log_label(client.log_prediction(features=features, prediction=1, score=0.9), 1)
    if line.strip() == "flush":
        client.flush()
    print(json.dumps(vars(client.counters())), flush=True)
`;

it("keeps a Python loop serving while the service is down, and stores its events afterwards", async (context) => {
  need(context, whyNoPython());
  const python = join(pythonEnv([]), "python");
  const first = await startService(config);
  const pod = spawn(python, ["-c", SERVING_LOOP, first.url], {
    env: { ...process.env, PYTHONPATH: resolve(import.meta.dirname, "../../clients/python/src") },
    stdio: ["pipe", "pipe", "inherit"],
  });
  onTestFinished(() => void pod.kill());
  const lines = createInterface({ input: pod.stdout })[Symbol.asyncIterator]();
  const serve = async (command = "") => {
    pod.stdin.write(`${command}\n`);
    return JSON.parse((await lines.next()).value);
  };

  expect(await serve("flush")).toEqual({ sent: 200, rejected: 0, dropped: 0, buffered: 0 });
  await first.stop("SIGKILL");
  await serve();
  expect(await serve()).toEqual({ sent: 200, rejected: 0, dropped: 0, buffered: 400 });

  const second = await restart(first);
  pod.stdin.end();
  expect(await once(pod, "close")).toEqual([0, null]);
  expect(await stored(second)).toBe(300);
});

it("falls back to the service's fallback version by itself once the service is gone", async () => {
  const responder = { fallback_version: "6" };
  const service = await startService({ models: { fraud: { schedule: "* * * * * *", responder } } });
  const client = new Client({
    url: service.url,
    model: "fraud",
    routeIntervalMs: 50,
    breakerCooldownMs: 600_000,
  });
  onTestFinished(() => client.close(0));
  await eventually(async () => {
    for (let row = 0; row < 100; row++) client.logPrediction({ version: "7" });
    await client.flush();
    return client.pickVersion("a", "none") === "7";
  });
  expect(await service.get("/v1/models/fraud/route")).toEqual({
    mode: "normal",
    versions: [{ version: "7", weight: 1 }],
  });

  await service.stop("SIGKILL");
  const picks = Array.from({ length: 7 }, (_, id) => {
    const version = client.pickVersion(id, "none");
    client.logPrediction({ id, version, error: version === "7" ? "out of memory" : null });
    return version;
  });
  expect(picks.join("")).toBe("7777766");
});
