import { createHmac, randomBytes } from "node:crypto";
import { readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { beforeAll, beforeEach, expect, test, vi } from "vitest";
import { parse } from "yaml";
import { Random } from "../../src/common/random.js";
import { actionOf, send, targetOf } from "../responder/targets/support.js";
import { runCli } from "../support/cli.js";
import { scratchFolder, toCsv, writeScratch } from "../support/files.js";
import { MLFLOW_START_TIMEOUT, startMlflow, whyNoMlflow } from "../support/mlflow.js";
import { eventually, startService } from "../support/service.js";

const PATIENCE = 120_000;
vi.setConfig({ testTimeout: 5 * PATIENCE });

const random = new Random(4);
/** By their names and values alone, `score` would be the model's output and `branch` a number. */
const features = () => {
  const amount = random.normal(50, 10);
  return { amount, score: 1 / (1 + Math.exp(random.normal(0, 1))), branch: String(Math.round(amount / 2)) };
};
const file = (count) => {
  const rows = Array.from({ length: count }, (_, n) => ({
    ...features(),
    unused: random.normal(0, 1),
    label: n % 2,
  }));
  return writeScratch("train.csv", toCsv(rows), scratchFolder());
};

let mlflow = null;
let dataSet = null;
beforeAll(async () => {
  if (whyNoMlflow) return;
  mlflow = await startMlflow({
    MLFLOW_WEBHOOK_ALLOWED_SCHEMES: "http",
    MLFLOW_WEBHOOK_ALLOW_PRIVATE_IPS: "true",
    // It would otherwise remember for a minute that there are no webhooks.
    MLFLOW_WEBHOOK_CACHE_TTL: "0",
    MLFLOW_WEBHOOK_SECRET_ENCRYPTION_KEY: `${randomBytes(32).toString("base64url")}=`,
  });
  dataSet = file(700);
  await mlflow.train([
    { name: "fraud", file: file(500) },
    { name: "fraud", file: file(600), inputs: ["amount"] },
    { name: "fraud", file: dataSet, data: "data set" },
    { name: "fraud", file: file(100), data: "none" },
  ]);
}, MLFLOW_START_TIMEOUT);
beforeEach(({ skip }) => skip(Boolean(whyNoMlflow), whyNoMlflow));

async function init(uri, more = [], env = {}) {
  const folder = scratchFolder();
  const options = { cwd: folder, env: { MLFLOW_TRACKING_URI: mlflow.url, ...env }, timeout: PATIENCE };
  const result = await runCli(["init", "--from-mlflow", uri, ...more], options);
  const text = result.status === 0 ? readFileSync(join(folder, "driftwarden.yaml"), "utf8") : "";
  return { ...result, folder, text, config: parse(text) };
}

const follow = (model, more = {}) =>
  startService({
    models: {
      fraud: { columns: { label: "label" }, mlflow: { url: mlflow.url, model, poll: "1s", ...more } },
    },
  });
const baselineRows = async (service) => (await service.get("/v1/models")).models[0]?.baseline?.rows;
const untilBaseline = (service, rows) =>
  eventually(async () => (await baselineRows(service)) === rows, PATIENCE);
const stage = (name, version, to) =>
  mlflow.post("model-versions/transition-stage", {
    name,
    version,
    stage: to,
    archive_existing_versions: true,
  });

test("init takes the signature, lineage and artifact; events are checked and metrics go back", async () => {
  await mlflow.setAlias("fraud", "first", "1");
  const env = { MLFLOW_TRACKING_TOKEN: "not-for-the-file" };
  const { stdout, text, config, folder } = await init("models:/fraud@first", [], env);
  expect(stdout).toMatch(/is version 1: run \w{32}, commit c0ffee, owner ada/);
  expect(text).not.toContain(env.MLFLOW_TRACKING_TOKEN);
  expect(config.models.fraud.columns).toEqual({
    label: "label",
    categorical: ["branch"],
    numeric: ["amount", "score"],
    ignore: ["unused"],
  });
  config.models.fraud.mlflow.poll = "1s";
  const service = await startService({ ...config, server: {} }, { folder, env });
  const lineage = await eventually(
    async () => (await service.get("/v1/models/fraud/releases/1")).lineage,
    PATIENCE,
  );
  expect(lineage).toMatchObject({
    commit: "c0ffee",
    owner: "ada",
    data_hash: expect.stringMatching(/^\w{64}$/),
  });

  const mismatch = await eventually(async () => {
    const events = Array.from({ length: 200 }, (_, n) => ({
      model: "fraud",
      version: "1",
      features: { ...features(), ...(n % 4 === 0 && { amount: "12 EUR" }) },
    }));
    expect((await service.post("/v1/predictions", events)).body.accepted).toBe(200);
    await service.post("/v1/models/fraud/evaluate", {});
    const { findings } = await service.get("/v1/models/fraud");
    return findings.find(({ subject, rows }) => subject === "signature_mismatch" && rows >= 200);
  }, PATIENCE);
  expect(mismatch).toMatchObject({ status: "warning", metrics: { value: expect.closeTo(0.25, 1) } });

  const filter = `tags.\`mlflow.parentRunId\` = '${lineage.run}'`;
  const runs = await eventually(async () => {
    const { runs = [] } = await mlflow.post("runs/search", { experiment_ids: ["0"], filter });
    const keys = runs[0]?.data.metrics?.map(({ key }) => key) ?? [];
    return keys.includes("metric/signature_mismatch/value") && keys.includes("drift/score/psi") && runs;
  }, PATIENCE);
  expect(runs.map(({ info }) => info.run_name)).toEqual(["production of fraud 1"]);
  await service.stop();
});

test("init takes a stage, and a data set where there is no artifact", async () => {
  await stage("fraud", "3", "Staging");
  const { config, folder } = await init("models:/fraud/Staging");
  expect(readdirSync(folder)).toEqual(["driftwarden.yaml"]);
  expect(join(folder, config.models.fraud.baseline)).toBe(dataSet);
  const service = await startService({ ...config, server: {} }, { folder });
  await eventually(
    async () => (await service.get("/v1/models/fraud/releases/3")).lineage?.data_hash,
    PATIENCE,
  );
  expect(await baselineRows(service)).toBe(700);
  await service.stop();
});

test.for([
  ["models:/fraud/1", [], "Write models:/NAME@ALIAS"],
  ["models:/absent@a", [], 'the registry has no model "absent"'],
  ["models:/fraud@nobody", [], 'no version of "fraud" has the alias nobody'],
  ["models:/fraud@bare", [], "has no artifact named baseline.*"],
  ["models:/fraud@bare", ["--baseline-artifact", "rows.csv"], "the receiver answered"],
])("init names what is wrong with %s %j, and writes nothing", async ([uri, more, reason]) => {
  await mlflow.setAlias("fraud", "bare", "4");
  const { status, stderr, folder } = await init(uri, more);
  expect(stderr).toContain(reason);
  expect([status, readdirSync(folder)]).toEqual([2, []]);
});

test("polling follows a stage forwards and back, and says when it cannot", async () => {
  await stage("fraud", "1", "Production");
  const service = await follow("models:/fraud/Production", { data_sets: [`${dirname(dataSet)}-other`] });
  await untilBaseline(service, 500);
  await stage("fraud", "2", "Production");
  await untilBaseline(service, 600);

  const says = async (text) => {
    await service.post("/v1/models/fraud/evaluate", {});
    return JSON.stringify(await service.get("/v1/models/fraud")).includes(text);
  };
  await stage("fraud", "3", "Production");
  await eventually(() => says("none of the places in mlflow.data_sets"), PATIENCE);
  expect(await baselineRows(service)).toBe(600);
  await stage("fraud", "1", "Production");
  await untilBaseline(service, 500);
  await eventually(async () => !(await says("Cannot follow")), PATIENCE);
  const { baselines } = await service.get("/v1/models/fraud/baselines");
  expect(baselines.map(({ version, rows }) => [version, rows])).toEqual([
    [null, 500],
    [null, 600],
    ["2", 600],
    [null, 500],
    ["1", 500],
  ]);
  await service.stop();
});

test("the responder's own fallback leaves the model's baseline alone", async () => {
  await mlflow.setAlias("fraud", "champion", "1");
  const service = await follow("models:/fraud@champion");
  await untilBaseline(service, 500);
  const target = targetOf({ mlflow: { url: mlflow.url } });
  await send(target, actionOf("fallback", "1", "2"));
  await eventually(async () => (await service.get("/v1/models/fraud/releases/2")).lineage, PATIENCE);
  expect(await baselineRows(service)).toBe(500);
  await send(target, actionOf("restore", "2", "1"));
  await service.stop();
});

test("MLflow's own webhook is noticed without polling, and an unsigned one is refused", async () => {
  const secret = "sécret";
  await mlflow.setAlias("fraud", "hooked", "1");
  const service = await follow("models:/fraud@hooked", { poll: "1d", webhook_secret: secret });
  await untilBaseline(service, 500);
  const events = [{ entity: "MODEL_VERSION_ALIAS", action: "CREATED" }];
  const { webhook } = await mlflow.post("webhooks", {
    name: "monitor",
    url: `${service.url}/v1/mlflow/events`,
    secret,
    events,
  });
  await mlflow.setAlias("fraud", "hooked", "2");
  await untilBaseline(service, 600);
  await fetch(`${mlflow.url}/api/2.0/mlflow/webhooks/${webhook.webhook_id}`, { method: "DELETE" });

  const statusOf = async (key, age) => {
    const [body, time] = ['{"data": {"name": "other"}}', String(Math.floor(Date.now() / 1000) - age)];
    const signature = `v1,${createHmac("sha256", key).update(`d.${time}.${body}`).digest("base64")}`;
    const headers = {
      "x-mlflow-signature": signature,
      "x-mlflow-timestamp": time,
      "x-mlflow-delivery-id": "d",
    };
    return (await service.post("/v1/mlflow/events", body, headers)).status;
  };
  expect([await statusOf(secret, 0), await statusOf("wrong", 0), await statusOf(secret, 3600)]).toEqual([
    200, 401, 401,
  ]);
  await service.stop();
});

test("the target moves stages as it does aliases, and each move can be repeated", async () => {
  await mlflow.register("staged", 4);
  await stage("staged", "2", "Production");
  const target = targetOf({ mlflow: { url: mlflow.url, name: "staged", stages: true } });
  const stages = async () => {
    const read = (version) => mlflow.get(`model-versions/get?name=staged&version=${version}`);
    return (await Promise.all([1, 2, 3].map(read)))
      .map(({ model_version }) => model_version.current_stage)
      .join();
  };
  await target.showCanary({ version: "3", weight: 0.1 }, new AbortController().signal);
  expect(await stages()).toBe("None,Production,Staging");
  for (const [intent, expected] of [
    [["promote", "2", "3"], "None,Archived,Production"],
    [["fallback", "3", "1"], "Production,Archived,Archived"],
    [["restore", "1", "3"], "Archived,Archived,Production"],
    [["rollback", "3", "2"], "Archived,Production,Archived"],
  ]) {
    for (const _attempt of [1, 2]) {
      expect(await send(target, actionOf(...intent))).toBe(`Production is version ${intent[2]}`);
      expect(await stages()).toBe(expected);
    }
  }
  await stage("staged", "4", "Production");
  await expect(send(target, actionOf("promote", "2", "3"))).rejects.toThrow(
    "moved the stage Production to version 4",
  );
});
