import { readdirSync, readFileSync } from "node:fs";
import { resolve } from "node:path";
import { expect, test, vi } from "vitest";
import { parse } from "yaml";
import { MANIFEST } from "../../src/common/manifest.js";
import { startClickHouseFront } from "../support/clickhouse-front.js";
import { toCsv } from "../support/files.js";
import { useKafka } from "../support/kafka.js";
import { CHART, PATIENCE, pathOf, useKubernetes } from "../support/kubernetes.js";
import { startAsPod } from "../support/pods.js";
import { eventually } from "../support/service.js";

vi.setConfig({ testTimeout: 4 * PATIENCE });
const cluster = useKubernetes();
const kafka = useKafka();

const inRepo = (path) => resolve(import.meta.dirname, "../..", path);
const RESTRICTED = { "pod-security.kubernetes.io/enforce": "restricted" };
const files = { "train.csv": toCsv(Array.from({ length: 1000 }, (_, x) => ({ x }))) };
const models = { m: { baseline: "train.csv", schedule: "* * * * * *", delay: "0s", warm_up: "0s" } };
const events = Array.from({ length: 500 }, (_, x) => ({ model: "m", features: { x: 700 + x / 2 } }));
const namesOf = (objects) => objects.map(({ metadata }) => metadata.name);
const selects = (selector, labels) => Object.entries(selector).every(([key, value]) => labels[key] === value);

async function expectAdmitted(namespace, { spec: { template } }) {
  const pod = { ...template, metadata: { ...template.metadata, name: "trial" } };
  const { status, body } = await cluster.request("POST", `${pathOf("Pod", namespace)}?dryRun=All`, pod);
  expect(status, body.message).toBe(201);
  expect(template.spec.containers[0].securityContext.readOnlyRootFilesystem).toBe(true);
}

async function expectProbesToPass(pod) {
  for (const probe of ["startupProbe", "livenessProbe", "readinessProbe"])
    await eventually(
      async () => (await pod.request("GET", pod.container[probe].httpGet.path)).status === 200,
      PATIENCE,
    );
}

const driftIsFound = (pod) =>
  eventually(async () => {
    const { findings = [] } = (await pod.asAdmin("GET", "/v1/models/m")).body;
    return findings.some(({ detector, status }) => detector === "drift" && status === "critical");
  }, PATIENCE);

/** By Service, the Deployments behind it. */
async function backends(namespace) {
  const deployments = await cluster.list("Deployment", namespace);
  return Object.fromEntries(
    (await cluster.list("Service", namespace)).map(({ metadata, spec: { selector } }) => [
      metadata.name,
      namesOf(deployments.filter(({ spec }) => selects(selector, spec.template.metadata.labels))),
    ]),
  );
}

test("the chart passes its lint, and names this release's image", async () => {
  expect((await cluster.helm("lint", "--strict", CHART)).stdout).toContain("0 chart(s) failed");
  expect(parse(readFileSync(`${CHART}/Chart.yaml`, "utf8")).appVersion).toBe(MANIFEST.version);
});

test("with no values it is one restricted pod on a volume, whose tokens and data last", async () => {
  await cluster.namespace("single", RESTRICTED);
  await cluster.release("install", "single");
  const [deployment, ...others] = await cluster.list("Deployment", "single");
  expect(others).toEqual([]);
  expect(deployment.spec).toMatchObject({
    replicas: 1,
    strategy: { type: "Recreate" },
    template: { spec: { automountServiceAccountToken: false } },
  });
  await expectAdmitted("single", deployment);
  expect(await backends("single")).toEqual({
    driftwarden: ["driftwarden"],
    "driftwarden-ingest": ["driftwarden"],
  });
  expect(await cluster.list("Role", "single")).toEqual([]);
  const rendered = parse((await cluster.get("ConfigMap", "single", "driftwarden")).data["driftwarden.yaml"]);
  const bare = await startAsPod(cluster, "single", "driftwarden");
  expect(rendered.server).toMatchObject({ host: "0.0.0.0", port: bare.container.ports[0].containerPort });
  await expectProbesToPass(bare);
  expect((await bare.request("GET", "/v1/models")).status).toBe(401);
  await bare.stop();

  const template = async (values) => {
    await cluster.release("upgrade", "single", values);
    return (await cluster.get("Deployment", "single", "driftwarden")).spec.template;
  };
  // An unquoted `off` reaches a chart as false.
  const quiet = { responder: { mode: false, actions: { retrain: { mode: false } } } };
  const withFiles = await template({ files, config: { storage: { retention: { events: "7d" } } } });
  expect(await template({ files, config: { storage: { retention: { events: "7d" } }, models } })).toEqual(
    withFiles,
  );
  const traced = (tracing) =>
    template({ files, config: { storage: { retention: { events: "7d" } }, tracing } });
  expect(await traced({ link: "http://127.0.0.1/{trace_id}" })).toEqual(withFiles);
  expect(await traced({ endpoint: "http://127.0.0.1:4318/v1/traces" })).not.toEqual(withFiles);
  expect(await template({ files, config: { models: { ...models, quiet, plain: {} } } })).not.toEqual(
    withFiles,
  );

  const pod = await startAsPod(cluster, "single", "driftwarden");
  expect(pod.env.DRIFTWARDEN_TOKEN).toBe(bare.env.DRIFTWARDEN_TOKEN);
  expect((await pod.asAdmin("POST", "/v1/predictions", events)).body.accepted).toBe(500);
  await driftIsFound(pod);
  await pod.stop();

  await cluster.helm("uninstall", "driftwarden", "--namespace", "single");
  const { metadata } = await cluster.get("PersistentVolumeClaim", "single", "driftwarden");
  expect(metadata.deletionTimestamp).toBeUndefined();
});

test("split, its three roles take events from Kafka to a finding, and each can be scraped", async () => {
  const login = { username: "warden", password: "from-a-secret" };
  const { url } = await startClickHouseFront(login);
  await kafka.createTopics(["split-predictions", "split-labels"]);
  await cluster.namespace("split", RESTRICTED);
  await cluster.create("Secret", "split", "own", { stringData: { POD_TOKEN: "pods-0123456789abcdef" } });
  await cluster.release("install", "split", {
    split: { enabled: true, evaluate: { replicas: 2, resources: { limits: { memory: "8Gi" } } } },
    secrets: { CLICKHOUSE_PASSWORD: login.password },
    existingSecrets: ["own"],
    serviceMonitor: { enabled: true },
    prometheusRule: { enabled: true },
    dashboards: { enabled: true },
    files,
    config: {
      server: { tokens: { pods: { token: `\${POD_TOKEN}`, scopes: ["ingest"] } } },
      storage: { url, username: login.username, password: `\${CLICKHOUSE_PASSWORD}` },
      kafka: kafka.config("split", { session_timeout: "10s" }),
      models,
    },
  });
  const names = ["driftwarden-api", "driftwarden-evaluate", "driftwarden-ingest"];
  for (const deployment of await cluster.list("Deployment", "split"))
    await expectAdmitted("split", deployment);
  expect(await cluster.list("PersistentVolumeClaim", "split")).toEqual([]);
  expect(await backends("split")).toEqual({
    driftwarden: ["driftwarden-api"],
    "driftwarden-ingest": ["driftwarden-ingest"],
    "driftwarden-metrics": names,
  });

  const pods = [];
  for (const name of names) pods.push(await startAsPod(cluster, "split", name));
  const [api, evaluate, ingest] = pods;
  expect(pods.map(({ container }) => container.resources.limits.memory)).toEqual(["4Gi", "8Gi", "4Gi"]);
  await kafka.send("split-predictions", events);
  await driftIsFound(api);
  const statusAt = async (pod) =>
    (await pod.post("/v1/predictions", events[0], { authorization: "Bearer pods-0123456789abcdef" })).status;
  expect([await statusAt(ingest), await statusAt(evaluate)]).toEqual([200, 404]);

  const { selector, jobLabel, endpoints } = (await cluster.get("ServiceMonitor", "split", "driftwarden"))
    .spec;
  const scraped = (await cluster.list("Service", "split")).filter(({ metadata }) =>
    selects(selector.matchLabels, metadata.labels),
  );
  expect(scraped.map(({ metadata }) => [metadata.name, metadata.labels[jobLabel]])).toEqual([
    ["driftwarden-metrics", "driftwarden"],
  ]);
  const [{ path, authorization }] = endpoints;
  const { data } = await cluster.get("Secret", "split", authorization.credentials.name);
  const headers = { authorization: `Bearer ${atob(data[authorization.credentials.key])}` };
  for (const pod of pods) {
    await expectProbesToPass(pod);
    expect((await pod.request("GET", path, undefined, headers)).body).toContain("driftwarden_store_up");
  }

  expect((await cluster.get("PrometheusRule", "split", "driftwarden")).spec).toEqual(
    parse(readFileSync(inRepo("deploy/prometheus-rules.yml"), "utf8")),
  );
  const maps = await cluster.list("ConfigMap", "split");
  expect(JSON.stringify(maps)).not.toContain(login.password);
  const shipped = maps
    .filter(({ metadata }) => metadata.labels?.grafana_dashboard)
    .flatMap((map) => Object.values(map.data));
  const dashboards = readdirSync(inRepo("dashboards")).filter((name) => name.endsWith(".json"));
  expect(shipped).toEqual(dashboards.map((name) => readFileSync(inRepo(`dashboards/${name}`), "utf8")));
  for (const pod of pods) await pod.stop();
});

test.for([
  [{ split: { enabled: true } }, "split.enabled needs config.storage.url"],
  [
    { split: { enabled: true, evaluate: { replicas: 2 } }, config: { storage: { url: "http://127.0.0.1" } } },
    "More than one evaluator needs config.kafka",
  ],
  [{ secrets: { PIN: 12345678 } }, "secrets.PIN must be text"],
  [
    { config: { models: { m: { responder: { kubernetes: { kind: "HTTPRoute", name: "m" } } } } } },
    "kubernetes.namespace must be written out",
  ],
  [
    {
      config: { models: { m: { responder: { kubernetes: { kind: "Secret", name: "m", namespace: "a" } } } } },
    },
    "Secret is not one of",
  ],
])("it refuses %j", async ([values, reason]) => {
  await expect(cluster.release("install", "default", values)).rejects.toThrow(reason);
});
