import { once } from "node:events";
import { createServer } from "node:https";
import { text } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { beforeAll, describe, expect, onTestFinished, test, vi } from "vitest";
import { Random } from "../../src/common/random.js";
import { responderSchema } from "../../src/config/responder.js";
import { applyIntent, newDeployment, routeOf } from "../../src/responder/deployment.js";
import { actionOf, targetOf } from "../responder/targets/support.js";
import { toCsv, writeScratch } from "../support/files.js";
import { PATIENCE, pathOf, useKubernetes } from "../support/kubernetes.js";
import { startAsPod } from "../support/pods.js";
import { eventually } from "../support/service.js";

vi.setConfig({ testTimeout: 4 * PATIENCE, hookTimeout: 4 * PATIENCE });
const cluster = useKubernetes();

const NAMESPACE = "serving";
const BACKENDS = { pattern: "fraud-v{version}" };
const TARGETS = {
  fraud: { kind: "HTTPRoute", ...BACKENDS },
  raced: { kind: "HTTPRoute", ...BACKENDS },
  contested: { kind: "HTTPRoute", ...BACKENDS },
  unfit: { kind: "HTTPRoute", ...BACKENDS },
  mesh: { kind: "VirtualService", pattern: "v{version}", versions: { 6: "rules" } },
  served: { kind: "InferenceService", pattern: "s3://models/fraud/{version}/" },
  pods: { kind: "Deployment" },
};
const placeOf = (name) => [TARGETS[name].kind, NAMESPACE, name];
const targetFor = (name) => ({ ...TARGETS[name], name, namespace: NAMESPACE });

const random = new Random(3);
const row = () => ({ amount: random.normal(50, 10), age: random.normal(400, 90) });
let token = null;
let kubeconfig = null;

beforeAll(async () => {
  if (!cluster.request) return;
  for (const name of ["monitoring", NAMESPACE]) await cluster.namespace(name);
  const models = Object.fromEntries(
    Object.keys(TARGETS).map((name) => [name, { responder: { kubernetes: targetFor(name) } }]),
  );
  Object.assign(models.fraud, {
    baseline: "train.csv",
    schedule: "*/2 * * * * *",
    window: "6s",
    // The rate of events follows how busy the machine is.
    serving: { traffic: { enabled: false } },
    delay: "1s",
    warm_up: "0s",
    alert: { for: "2s", resolve_after: "4s" },
  });
  Object.assign(models.fraud.responder, {
    mode: "auto",
    fallback_version: "6",
    daily_cap: 1000,
    probe: { after: "5s", weight: 0.4 },
  });
  const files = { "train.csv": toCsv(Array.from({ length: 4000 }, row)) };
  await cluster.release("install", "monitoring", { config: { models }, files });
  token = await cluster.tokenOf("monitoring", "driftwarden");
  kubeconfig = cluster.kubeconfigFor(token);
  await eventually(async () => (await statusAsChart("GET", pathOf(...placeOf("fraud")))) === 404, PATIENCE);
});

const statusAsChart = async (method, path, body = undefined) =>
  (await cluster.request(method, path, body, { authorization: `Bearer ${token}` })).status;

const backendsOf = (weights) =>
  Object.entries(weights).map(([version, weight]) => ({ name: `fraud-v${version}`, port: 80, weight }));
const TESTERS = {
  matches: [{ headers: [{ name: "x-version", value: "8" }] }],
  backendRefs: backendsOf({ 8: 1 }),
};
const rulesOf = (weights) => ({ spec: { rules: [TESTERS, { backendRefs: backendsOf(weights) }] } });
const weightsOf = async (name) =>
  Object.fromEntries(
    (await cluster.get(...placeOf(name))).spec.rules
      .at(-1)
      .backendRefs.map((each) => [each.name.slice(7), each.weight]),
  );

/** One model whose champion is 7, and its target, with the chart's rights. */
function modelOf(name, more = {}) {
  const target = targetOf({ kubernetes: { ...targetFor(name), kubeconfig, ...more } });
  const [settings, { signal }] = [responderSchema.parse({}), new AbortController()];
  const model = { deployment: { ...newDeployment(name), champion: "7" }, now: 0 };
  const route = () => routeOf(model.deployment, settings, model.now);
  let action = null;
  return Object.assign(model, {
    again: () => target.send({ action, deployment: model.deployment, route: route() }, signal),
    act(...intent) {
      action = actionOf(...intent);
      model.deployment = applyIntent(model.deployment, action, "incident", model.now);
      return model.again();
    },
    follow(changes = {}) {
      Object.assign(model.deployment, changes);
      return target.followRoute(route(), model.deployment, signal);
    },
  });
}

test("the chart's account may touch only the objects that are named, and only its evaluator holds it", async () => {
  const denied = [
    ["GET", pathOf("HTTPRoute", NAMESPACE, "other")],
    ["GET", pathOf("HTTPRoute", NAMESPACE)],
    ["GET", pathOf("HTTPRoute", "monitoring", "fraud")],
    ["DELETE", pathOf(...placeOf("fraud"))],
    ["GET", pathOf("Secret", "monitoring")],
    ["PATCH", pathOf("Deployment", "monitoring", "driftwarden"), {}],
  ];
  for (const call of denied) expect(await statusAsChart(...call), call.join(" ")).toBe(403);
  await expect(modelOf("fraud", { name: "other" }).act("fallback", "7", "6")).rejects.toMatchObject({
    message: expect.stringContaining("403 (the account may not get these httproutes"),
    advice: { permanent: true },
  });

  await cluster.namespace("roles");
  const config = {
    storage: { url: "http://127.0.0.1" },
    models: { m: { responder: { kubernetes: targetFor("fraud") } } },
  };
  await cluster.release("install", "roles", { split: { enabled: true }, config });
  const holders = (await cluster.list("Deployment", "roles")).filter(
    ({ spec }) => spec.template.spec.automountServiceAccountToken,
  );
  expect(holders).toMatchObject([
    { metadata: { name: "driftwarden-evaluate" }, spec: { strategy: { type: "Recreate" } } },
  ]);
});

test("a broken feed moves an HTTPRoute's weights, and its recovery moves them back", async () => {
  await cluster.create(...placeOf("fraud"), rulesOf({ 6: 0, 7: 1 }));
  const service = await startAsPod(cluster, "monitoring", "driftwarden", (config) => {
    config.models = { fraud: config.models.fraud };
    config.models.fraud.responder.kubernetes.kubeconfig = kubeconfig;
  });
  let broken = false;
  /** Serves as a gateway would, by the weights in the cluster, until `isDone`. */
  const serveUntil = (isDone) =>
    eventually(async () => {
      const weights = await weightsOf("fraud");
      const events = Array.from({ length: 60 }, () => {
        const version = random.next() * (weights[6] + weights[7]) < weights[6] ? "6" : "7";
        return {
          model: "fraud",
          version,
          features: { ...row(), ...(broken && version === "7" && { age: null }) },
        };
      });
      await service.asAdmin("POST", "/v1/predictions", events);
      await sleep(100);
      return isDone(weights);
    }, PATIENCE);
  const read = async (path) => (await service.asAdmin("GET", path)).body;

  const hasHistory = ({ detector, subject, usual }) => detector === "quality" && subject === "age" && usual;
  await serveUntil(async () => (await read("/v1/models/fraud")).findings?.some(hasHistory));
  expect(await weightsOf("fraud")).toEqual({ 6: 0, 7: 1 });
  broken = true;
  await serveUntil((weights) => weights[6] > 0);
  await cluster.patch(...placeOf("fraud"), { spec: { hostnames: ["fraud.example.com"] } });
  await serveUntil((weights) => weights[6] === 60 && weights[7] === 40);
  broken = false;
  await serveUntil((weights) => weights[6] === 0 && weights[7] === 100);

  const { spec } = await cluster.get(...placeOf("fraud"));
  expect([spec.hostnames, spec.rules[0]]).toEqual([["fraud.example.com"], TESTERS]);
  const told = async () => JSON.stringify(await read("/v1/incidents"));
  await serveUntil(async () =>
    /Restore traffic[^:]*: taken. HTTPRoute serving\/fraud took it/.test(await told()),
  );
  expect(await told()).toContain('"diagnosis":"upstream_data"');
  await service.stop();
});

test("an edit that lands between the read and the write survives", async () => {
  await cluster.create(...placeOf("raced"), rulesOf({ 6: 0, 7: 100, 8: 0 }));
  let edit = null;
  const patches = [];
  const proxy = createServer(cluster.tls, async (request, response) => {
    const { method, url, headers } = request;
    const raw = await text(request);
    if (method === "PATCH" && edit) await cluster.patch(...placeOf("raced"), edit);
    if (method === "PATCH") edit = null;
    const { authorization, "content-type": type = "application/json" } = headers;
    const answer = await cluster.request(method, url, raw ? JSON.parse(raw) : undefined, {
      authorization,
      "content-type": type,
    });
    if (method === "PATCH") patches.push(answer.status);
    response
      .writeHead(answer.status, { "content-type": "application/json" })
      .end(JSON.stringify(answer.body));
  });
  await once(proxy.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => proxy.close().closeAllConnections());
  const model = modelOf("raced", {
    kubeconfig: cluster.kubeconfigFor(token, `https://127.0.0.1:${proxy.address().port}`),
  });

  // The backends change places, so a patch by position would now weigh the wrong ones.
  const reordered = {
    backendRefs: backendsOf({ 6: 0, 7: 100, 8: 0 }).reverse(),
    timeouts: { request: "2s" },
  };
  edit = { metadata: { annotations: { owner: "risk" } }, spec: { rules: [TESTERS, reordered] } };
  expect(await model.act("fallback", "7", "6")).toBe('100% on "6"');
  expect(patches).toEqual([409, 200]);
  expect(await weightsOf("raced")).toEqual({ 6: 100, 7: 0, 8: 0 });
  expect(await cluster.get(...placeOf("raced"))).toMatchObject({
    metadata: { annotations: { owner: "risk" } },
    spec: { rules: [TESTERS, { timeouts: { request: "2s" } }] },
  });
  await model.again();
  expect(patches).toHaveLength(2);

  edit = { spec: { rules: [{ backendRefs: backendsOf({ 6: 100, 7: 0, 8: 0 }) }] } };
  await model.act("restore", "6", "7");
  expect([patches.slice(2), await weightsOf("raced")]).toEqual([[422, 200], { 6: 0, 7: 100, 8: 0 }]);

  edit = { spec: { rules: [{ backendRefs: backendsOf({ 6: 0, 7: 0, 8: 100 }) }] } };
  await expect(model.act("fallback", "7", "6")).rejects.toMatchObject({
    message: 'someone else has put 100% on "8", so it was left there',
    advice: { permanent: true },
  });
  expect(await weightsOf("raced")).toEqual({ 6: 0, 7: 0, 8: 100 });
});

test("a canary's steps are followed, but never over somebody's own weights", async () => {
  await cluster.create(...placeOf("contested"), rulesOf({ 7: 1, 8: 0, 9: 0 }));
  const model = modelOf("contested");
  const byHand = (weights) => cluster.patch(...placeOf("contested"), rulesOf(weights));
  await model.follow({ canary: { version: "8", weight: 0.001 } });
  expect(await weightsOf("contested")).toEqual({ 7: 99, 8: 1, 9: 0 });
  await model.follow({ canary: null });
  expect(await weightsOf("contested")).toEqual({ 7: 100, 8: 0, 9: 0 });
  await model.follow({ canary: { version: "8", weight: 0.25 } });
  await byHand({ 7: 100, 8: 0, 9: 0 });
  await expect(model.follow({ canary: { version: "8", weight: 0.5 } })).rejects.toThrow("someone else");
  await model.follow({ canary: null });

  // Traffic that is seen elsewhere changes the champion, and must move nothing.
  await model.follow({ champion: "8" });
  expect(await weightsOf("contested")).toEqual({ 7: 100, 8: 0, 9: 0 });
  await byHand({ 7: 0, 8: 80, 9: 20 });
  await expect(model.act("promote", "8", "7")).rejects.toThrow('80% on "8" and 20% on "9"');
  model.deployment.champion = "8";
  await model.act("rollback", "9", "8");
  expect(await weightsOf("contested")).toEqual({ 7: 0, 8: 100, 9: 0 });
});

test("what cannot work is named, and nothing moves", async () => {
  const failure = (more, to = "6") =>
    modelOf("unfit", more)
      .act("fallback", "7", to)
      .catch(({ message }) => message);
  expect(await failure({})).toContain("404 (check the name and namespace");
  await cluster.create(...placeOf("unfit"), rulesOf({ 7: 1, 8: 0 }));
  expect(await failure({})).toContain('must list the backend "fraud-v6"');
  expect(await failure({}, null)).toBe("no fallback_version is set");
  expect(await failure({ pattern: "model-{version}" })).toContain('two backends named like "model-VERSION"');
  expect(await failure({ kubeconfig: cluster.kubeconfigFor("wrong") })).toContain(
    "401 (check the credentials)",
  );
  expect(await failure({ context: "prod" })).toContain('no cluster for the context "prod"');
  expect(await failure({ kubeconfig: writeScratch("kubeconfig", "token: [hunter2") })).toBe(
    "the kubeconfig cannot be read (it is not valid)",
  );
  expect(await weightsOf("unfit")).toEqual({ 7: 1, 8: 0 });
});

test("a VirtualService's subsets are weighed in every rule that chooses among them", async () => {
  const route = ["v7", "v8", "rules"].map((subset) => ({ destination: { host: "fraud", subset } }));
  route[0].weight = 100;
  await cluster.create(...placeOf("mesh"), { spec: { http: [{ route, match: [{ port: 80 }] }, { route }] } });
  const weights = async () =>
    (await cluster.get(...placeOf("mesh"))).spec.http.map((rule) =>
      rule.route.map(({ weight }) => weight).join(),
    );
  const model = modelOf("mesh");
  await model.follow({ canary: { version: "8", weight: 0.05 } });
  expect(await weights()).toEqual(["95,5,0", "95,5,0"]);
  await model.act("fallback", "7", "6");
  expect(await weights()).toEqual(["0,0,100", "0,0,100"]);
  await model.act("restore", "6", "7");
  expect(await weights()).toEqual(["95,5,0", "95,5,0"]);
  await model.act("promote", "7", "8");
  expect(await weights()).toEqual(["0,100,0", "0,100,0"]);
});

test("an InferenceService never gives traffic to a revision that was rolled back", async () => {
  const place = placeOf("served");
  const predictor = {
    minReplicas: 2,
    model: { modelFormat: { name: "sklearn" }, storageUri: "s3://models/fraud/7/" },
  };
  await cluster.create(...place, { spec: { predictor } });
  /** What KServe's controller would report. */
  const ready = (revision) =>
    cluster.patch(...place, {
      status: {
        components: { predictor: { latestCreatedRevision: revision, latestReadyRevision: revision } },
      },
    });
  const state = async () => {
    const { model, canaryTrafficPercent } = (await cluster.get(...place)).spec.predictor;
    return [model.storageUri.split("/")[4], canaryTrafficPercent];
  };
  const model = modelOf("served");
  await expect(model.follow({ canary: { version: "8", weight: 0.05 } })).rejects.toThrow("not reported");
  await ready("r1");
  await model.follow();
  expect(await state()).toEqual(["8", 5]);
  await ready("r2");
  await model.follow({ canary: { version: "8", weight: 0.25 } });
  expect(await state()).toEqual(["8", 25]);
  await model.act("rollback", "8", "7");
  expect(await state()).toEqual(["8", 0]);

  await expect(model.act("fallback", "7", "6")).rejects.toMatchObject({
    message: "the version is still being loaded",
    advice: {},
  });
  await expect(model.again()).rejects.toThrow("not reported");
  expect(await state()).toEqual(["6", 0]);
  await ready("r3");
  await model.again();
  expect(await state()).toEqual(["6", undefined]);
  model.now = 3_600_000;
  await model.follow();
  expect(await state()).toEqual(["7", 5]);
  await ready("r4");
  await model.act("restore", "6", "7");
  expect((await cluster.get(...place)).spec).toEqual({ predictor });
});

describe("a Deployment", () => {
  const place = placeOf("pods");
  const templateOf = (version, image = `fraud:${version}`) => ({
    metadata: { labels: { app: "fraud", "app.kubernetes.io/version": version } },
    spec: { containers: [{ name: "model", image }] },
  });
  const revisionIs = (revision) =>
    eventually(async () => {
      const { metadata, status } = await cluster.get(...place);
      const settled = status?.observedGeneration === metadata.generation;
      return settled && metadata.annotations?.["deployment.kubernetes.io/revision"] === String(revision);
    }, PATIENCE);

  test("goes back to a version's newest revision, which its controller takes up", async () => {
    cluster.startDeploymentController();
    await cluster.create(...place, {
      spec: { replicas: 0, selector: { matchLabels: { app: "fraud" } }, template: templateOf("6") },
    });
    await revisionIs(1);
    for (const [index, template] of [templateOf("6", "fraud:6-mended"), templateOf("7")].entries()) {
      await cluster.patch(...place, { spec: { template } });
      await revisionIs(index + 2);
    }
    const before = (await cluster.get(...place)).spec;
    const model = modelOf("pods");
    await model.follow({ canary: { version: "8", weight: 0.5 } });
    await expect(modelOf("pods").act("rollback", "7", "5")).rejects.toThrow("has no revision with the label");

    await model.act("fallback", "7", "6");
    expect((await cluster.get(...place)).spec.template).toMatchObject(templateOf("6", "fraud:6-mended"));
    await revisionIs(4);
    await model.act("restore", "6", "7");
    await revisionIs(5);
    expect((await cluster.get(...place)).spec).toEqual(before);
    expect(await cluster.list("ReplicaSet", NAMESPACE)).toHaveLength(3);

    await cluster.patch(...place, { spec: { template: templateOf("9") } });
    await expect(model.act("rollback", "7", "6")).rejects.toThrow('someone else has put 100% on "9"');
  });
});
