import { spawn } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, beforeEach, expect, test, vi } from "vitest";
import { parse } from "yaml";
import { freePort } from "../../scripts/free-port.mjs";
import { pythonEnv, whyNoPython } from "../../scripts/python-env.mjs";
import { Random } from "../../src/common/random.js";
import { actionOf, send, targetOf } from "../responder/targets/support.js";
import { runCli } from "../support/cli.js";
import { scratchFolder, toCsv, writeScratch } from "../support/files.js";
import { MLFLOW_ENV, startMlflow } from "../support/mlflow.js";
import { need } from "../support/needs.js";
import { apiAt, eventually, startService } from "../support/service.js";

const PATIENCE = 300_000;
vi.setConfig({ testTimeout: 3 * PATIENCE });

const random = new Random(9);
const rows = (count, mean) =>
  Array.from({ length: count }, () => ({ amount: random.normal(mean, 10), age: random.normal(mean, 10) }));
const LOGIN = { username: "ml", password: "secret" };
const children = [];
let config = null;
let service = null;
let mlflow = null;

const ask = (method, path, body = undefined) =>
  apiAt(config.url).request(method, path, body, { authorization: `Basic ${btoa("ml:secret")}` });
const runsNamed = async (name) =>
  (await ask("POST", "/flow_runs/filter", { flow_runs: { name: { any_: [name] } } })).body;

async function until(path, child) {
  await eventually(async () => {
    if (child.exitCode !== null) throw new Error(`Prefect exited with ${child.exitCode}: ${child.said}`);
    return (await ask("GET", path).catch(() => undefined))?.status === 200;
  }, PATIENCE);
}

beforeAll(async () => {
  if (whyNoPython()) return;
  const bin = pythonEnv(["prefect==3.9.1"]);
  const [home, port] = [scratchFolder(), await freePort()];
  config = {
    type: "prefect",
    url: `http://127.0.0.1:${port}/api`,
    deployment: "retrain/in production",
    ...LOGIN,
  };
  const start = (args, more = {}) => {
    const env = {
      PATH: `${bin}:${process.env.PATH}`,
      HOME: home,
      PREFECT_HOME: home,
      PREFECT_API_URL: config.url,
      PREFECT_API_AUTH_STRING: "ml:secret",
      PREFECT_SERVER_API_AUTH_STRING: "ml:secret",
      PREFECT_SERVER_ANALYTICS_ENABLED: "false",
      PREFECT_SERVER_UI_ENABLED: "false",
      PREFECT_SERVER_DATABASE_TIMEOUT: "120",
      PREFECT_RUNNER_POLL_FREQUENCY: "2",
      DO_NOT_TRACK: "1",
      ...more,
    };
    const options = { cwd: import.meta.dirname, env, detached: true, stdio: ["ignore", "ignore", "pipe"] };
    const child = Object.assign(spawn(join(bin, "python"), args, options), { said: "" });
    child.stderr.on("data", (text) => {
      child.said += text;
    });
    children.push(child);
    return child;
  };
  await until("/ready", start(`-m prefect server start --host 127.0.0.1 --port ${port}`.split(" ")));
  const responder = { mode: "auto", retrain_after: "2s", retrain: config };
  const baseline = writeScratch("train.csv", toCsv(rows(2000, 50)));
  const own = await freePort();
  service = await startService({
    server: { port: own, public_url: `http://127.0.0.1:${own}` },
    models: {
      fraud: {
        baseline,
        schedule: "*/2 * * * * *",
        delay: "0s",
        warm_up: "0s",
        alert: { for: "0s" },
        responder,
      },
    },
  });
  mlflow = await startMlflow();
  const flows = start([join(import.meta.dirname, "../support/prefect-flows.py")], {
    ...MLFLOW_ENV,
    MLFLOW_TRACKING_URI: mlflow.url,
    MLFLOW_PYTHON: mlflow.python,
  });
  for (const name of [config.deployment, "train/in production", "other/nightly"])
    await until(`/deployments/name/${name}`, flows);
}, 30 * 60_000);
beforeEach((context) => need(context, whyNoPython()));
// Each starts processes of its own, so its whole group is ended.
afterAll(() => {
  for (const { pid, exitCode } of children) if (exitCode === null) process.kill(-pid, "SIGKILL");
});

test("drift starts a real flow, which reports its new version", async () => {
  await service.post(
    "/v1/predictions",
    rows(1000, 60).map((features) => ({ model: "fraud", version: "7", features })),
  );
  const isDone = ({ type, status }) => type === "retrain" && ["succeeded", "failed"].includes(status);
  const action = await eventually(
    async () => (await service.get("/v1/actions")).actions.find(isDone),
    PATIENCE,
  );
  expect(action).toMatchObject({ actor: "responder", status: "succeeded", to_version: "8" });
  expect(await runsNamed(`driftwarden-${action.id}`)).toMatchObject([
    { parameters: { action_id: action.id, request: { model: "fraud", champion: "7" } } },
  ]);
  await service.stop();
});

test("one command monitors a model in MLflow, drift retrains it, and its promotion switches the baseline", async () => {
  const payments = (count, mean) =>
    Array.from({ length: count }, () => {
      const amount = random.normal(mean, 10);
      const label = Number(amount + random.normal(0, 5) > mean);
      return { amount, score: random.normal(mean, 10), branch: amount > mean ? "north" : "south", label };
    });
  await mlflow.train([{ name: "payments", file: writeScratch("payments.csv", toCsv(payments(2000, 50))) }]);
  await mlflow.setAlias("payments", "champion", "1");
  const folder = scratchFolder();
  const options = { cwd: folder, env: { MLFLOW_TRACKING_URI: mlflow.url }, timeout: PATIENCE };
  expect(await runCli(["init", "--from-mlflow", "models:/payments@champion"], options)).toMatchObject({
    status: 0,
    stderr: "",
  });

  // The config as it was written, with a pipeline and without its waits.
  const written = parse(readFileSync(join(folder, "driftwarden.yaml"), "utf8"));
  const retrain = { ...config, deployment: "train/in production" };
  Object.assign(written.models.payments, {
    // Only the test asks for evaluations, so none falls between two of its requests.
    schedule: "0 0 29 2 *",
    warm_up: "0s",
    alert: { for: "0s" },
    responder: { mode: "auto", retrain_after: "1s", retrain, actions: { promote: { mode: "suggest" } } },
  });
  written.models.payments.mlflow.poll = "1s";
  const port = await freePort();
  const monitor = await startService(
    { ...written, server: { port, public_url: `http://127.0.0.1:${port}` } },
    { folder },
  );
  const path = "/v1/models/payments";
  await eventually(async () => (await monitor.get(`${path}/releases/1`)).lineage, PATIENCE);
  // The latest window is held back from a retrain, so half of the rows are older.
  const drifted = payments(2000, 60);
  const earlier = Date.now() - 3 * 3_600_000;
  await monitor.post(
    "/v1/labels",
    drifted.map(({ label }, id) => ({ model: "payments", id: `p${id}`, label })),
  );
  await monitor.post(
    "/v1/predictions",
    drifted.map(({ label, ...features }, id) => ({
      model: "payments",
      version: "1",
      id: `p${id}`,
      timestamp: id < 1000 ? earlier : undefined,
      features,
    })),
  );
  const evaluate = () => monitor.post(`${path}/evaluate`, {});
  const retrainOf = async () =>
    (await monitor.get("/v1/actions")).actions.find(({ type }) => type === "retrain");
  await eventually(async () => (await evaluate()) && retrainOf(), PATIENCE);
  await eventually(async () => ["succeeded", "failed"].includes((await retrainOf()).status), PATIENCE);
  expect(await retrainOf()).toMatchObject({ actor: "responder", status: "succeeded", to_version: "2" });
  const baseline = async () => (await monitor.get("/v1/models")).models[0].baseline;
  expect(await baseline()).toMatchObject({ rows: 2000 });

  await mlflow.setAlias("payments", "champion", "2");
  await eventually(async () => (await baseline()).rows === 1000, PATIENCE);
  // The same traffic is drift for the old version, and none for the new.
  await monitor.post(
    "/v1/predictions",
    payments(1000, 60).map(({ label, ...features }) => ({ model: "payments", version: "2", features })),
  );
  const driftOf = async (wanted) =>
    (await monitor.get(path)).findings.find(
      ({ detector, subject, version }) => detector === "drift" && subject === "amount" && version === wanted,
    );
  await eventually(async () => (await evaluate()) && driftOf("2"), PATIENCE);
  expect((await driftOf("2")).status).toBe("ok");
  expect((await driftOf("1")).status).toMatch(/warning|critical/);
  await monitor.stop();
});

/** A busy server may answer late, which the runner would try again. */
const delivered = (more, id) =>
  eventually(
    () =>
      send(targetOf({ retrain: { ...config, ...more } }), actionOf("retrain", null, null, { id })).catch(
        (error) => error.advice.permanent && error.message,
      ),
    PATIENCE,
  );

test("a repeat makes no second run", async () => {
  const [first, second] = [await delivered({}, "a1"), await delivered({}, "a1")];
  expect(second).toBe(first);
  expect((await runsNamed("driftwarden-a1")).map(({ id }) => `flow run ${id}`)).toEqual([first]);
});

test.for([
  [{ password: "wrong" }, "401 (check the login)"],
  [{ deployment: "retrain/absent" }, "404 (check the deployment's name"],
  [{ deployment: "other/nightly" }, "must take the parameters action_id and request"],
])("%j is named", async ([more, reason]) => {
  expect(await delivered(more, "a2")).toContain(reason);
});
