import { execFile } from "node:child_process";
import { randomUUID } from "node:crypto";
import { readFileSync } from "node:fs";
import { request as httpsRequest } from "node:https";
import { join, resolve } from "node:path";
import { text } from "node:stream/consumers";
import { promisify } from "node:util";
import { afterAll, beforeAll, beforeEach } from "vitest";
import { stringify } from "yaml";
import { freePort } from "../../scripts/free-port.mjs";
import { scratchFolder, writeScratch } from "./files.js";
import { need } from "./needs.js";
import { findProgram, startProgram } from "./programs.js";
import { eventually } from "./service.js";

export const PATIENCE = 180_000;
export const CHART = resolve(import.meta.dirname, "../../deploy/helm/driftwarden");

const PROGRAMS = ["etcd", "kube-apiserver", "kube-controller-manager", "helm", "openssl"];
const run = promisify(execFile);

/** Other projects' kinds, under their real names. They take any fields, where the real ones have schemas. */
const CUSTOM_KINDS = {
  HTTPRoute: "gateway.networking.k8s.io/v1",
  VirtualService: "networking.istio.io/v1beta1",
  InferenceService: "serving.kserve.io/v1beta1",
  ServiceMonitor: "monitoring.coreos.com/v1",
  PrometheusRule: "monitoring.coreos.com/v1",
};
const RBAC = "rbac.authorization.k8s.io/v1";
const API_VERSIONS = { ...CUSTOM_KINDS, Deployment: "apps/v1", ReplicaSet: "apps/v1", Role: RBAC };

export function pathOf(kind, namespace, name = undefined) {
  const api = API_VERSIONS[kind] ? `apis/${API_VERSIONS[kind]}` : "api/v1";
  return `/${api}/namespaces/${namespace}/${kind.toLowerCase()}s${name ? `/${name}` : ""}`;
}

function definitionOf([kind, apiVersion]) {
  const [[group, name], plural] = [apiVersion.split("/"), `${kind.toLowerCase()}s`];
  const schema = { openAPIV3Schema: { type: "object", "x-kubernetes-preserve-unknown-fields": true } };
  return {
    metadata: {
      name: `${plural}.${group}`,
      annotations: { "api-approved.kubernetes.io": "unapproved, a test" },
    },
    spec: {
      group,
      scope: "Namespaced",
      names: { kind, plural },
      versions: [{ name, served: true, storage: true, schema }],
    },
  };
}

async function startControlPlane(stops) {
  const folder = scratchFolder();
  const [cert, key] = ["cert.pem", "key.pem"].map((name) => join(folder, name));
  const selfSigned = "req -x509 -newkey rsa:2048 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1";
  await run("openssl", [...selfSigned.split(" "), "-out", cert, "-keyout", key], { timeout: PATIENCE });
  const [port, etcdPort, peerPort] = [await freePort(), await freePort(), await freePort()];
  const [url, etcd, peer] = [
    `https://127.0.0.1:${port}`,
    `http://127.0.0.1:${etcdPort}`,
    `http://127.0.0.1:${peerPort}`,
  ];
  // No program is given this process's variables or home, so none can find another cluster.
  const options = { cwd: folder, env: { HOME: folder } };
  const start = (program, flags) => {
    const args = Object.entries(flags).map(([name, value]) => `--${name}=${value}`);
    stops.push(startProgram(program, args, options, "SIGKILL"));
  };
  start("etcd", {
    "data-dir": join(folder, "etcd"),
    "listen-client-urls": etcd,
    "advertise-client-urls": etcd,
    "listen-peer-urls": peer,
    "initial-advertise-peer-urls": peer,
    "initial-cluster": `default=${peer}`,
  });
  await eventually(async () => (await fetch(`${etcd}/health`).catch(() => undefined))?.ok, PATIENCE);
  const admin = randomUUID();
  start("kube-apiserver", {
    "etcd-servers": etcd,
    "bind-address": "127.0.0.1",
    "advertise-address": "127.0.0.1",
    "endpoint-reconciler-type": "none",
    "secure-port": port,
    "tls-cert-file": cert,
    "tls-private-key-file": key,
    "token-auth-file": writeScratch("tokens.csv", `${admin},admin,admin,system:masters\n`),
    "authorization-mode": "RBAC",
    "service-account-issuer": url,
    "service-account-key-file": cert,
    "service-account-signing-key-file": key,
    "service-cluster-ip-range": "10.0.0.0/24",
  });
  const kubeconfigFor = (token, server = url) =>
    writeScratch(
      "kubeconfig",
      stringify({
        apiVersion: "v1",
        kind: "Config",
        clusters: [{ name: "test", cluster: { server, "certificate-authority": cert } }],
        users: [{ name: "test", user: { token } }],
        contexts: [{ name: "test", context: { cluster: "test", user: "test" } }],
        "current-context": "test",
      }),
    );
  const tls = { cert: readFileSync(cert), key: readFileSync(key) };
  const request = (method, path, body = undefined, headers = {}) =>
    new Promise((done, fail) => {
      const type = method === "PATCH" ? "application/merge-patch+json" : "application/json";
      const all = { authorization: `Bearer ${admin}`, "content-type": type, ...headers };
      httpsRequest(url + path, { method, ca: tls.cert, headers: all }, (response) =>
        text(response).then(
          (raw) => done({ status: response.statusCode, body: raw[0] === "{" ? JSON.parse(raw) : raw }),
          fail,
        ),
      )
        .on("error", fail)
        .end(body && JSON.stringify(body));
    });
  await eventually(
    async () => (await request("GET", "/readyz").catch(() => undefined))?.status === 200,
    PATIENCE,
  );
  return { start, options, tls, request, kubeconfigFor, kubeconfig: kubeconfigFor(admin) };
}

function helpersFor({ start, options, tls, request, kubeconfigFor, kubeconfig }) {
  const must = async (...args) => {
    const { status, body } = await request(...args);
    if (status >= 300) throw new Error(`${args[0]} ${args[1]} gave ${status}: ${body.message ?? body}`);
    return body;
  };
  const helm = (...args) =>
    run(findProgram("helm"), [...args, "--kubeconfig", kubeconfig], { ...options, timeout: PATIENCE });
  return {
    tls,
    request,
    must,
    helm,
    kubeconfigFor,
    /** Keeps Deployments' ReplicaSets. Nothing makes or runs their pods. */
    startDeploymentController: () =>
      start("kube-controller-manager", {
        kubeconfig,
        controllers: "deployment-controller",
        "leader-elect": false,
        "secure-port": 0,
      }),
    namespace: (name, labels = {}) => must("POST", "/api/v1/namespaces", { metadata: { name, labels } }),
    get: (...place) => must("GET", pathOf(...place)),
    list: async (kind, namespace) => (await must("GET", pathOf(kind, namespace))).items,
    create: (kind, namespace, name, fields) =>
      must("POST", pathOf(kind, namespace), {
        apiVersion: API_VERSIONS[kind] ?? "v1",
        kind,
        metadata: { name },
        ...fields,
      }),
    patch: (kind, namespace, name, fields) => must("PATCH", pathOf(kind, namespace, name), fields),
    /** `command` is install or upgrade. The release is called driftwarden. */
    release: (command, namespace, values = {}) =>
      helm(
        command,
        "driftwarden",
        CHART,
        "--namespace",
        namespace,
        "--values",
        writeScratch("values.yaml", stringify(values)),
      ),
    async tokenOf(namespace, account) {
      const path = `${pathOf("ServiceAccount", namespace, account)}/token`;
      return (await must("POST", path, { spec: { expirationSeconds: 7200 } })).status.token;
    },
  };
}

/** A real API server and etcd on loopback, for the calling file. The object is filled in before the first test. */
export function useKubernetes() {
  const absent = PROGRAMS.filter((name) => !findProgram(name));
  const missing = absent.length > 0 && `${absent.join(", ")} must be on PATH`;
  const [cluster, stops] = [{}, []];
  beforeAll(async () => {
    if (missing) return;
    Object.assign(cluster, helpersFor(await startControlPlane(stops)));
    for (const entry of Object.entries(CUSTOM_KINDS)) {
      await cluster.must(
        "POST",
        "/apis/apiextensions.k8s.io/v1/customresourcedefinitions",
        definitionOf(entry),
      );
    }
    for (const [kind, apiVersion] of Object.entries(CUSTOM_KINDS)) {
      const isServed = async () =>
        (await cluster.request("GET", `/apis/${apiVersion}`)).body.resources?.some(
          (each) => each.kind === kind,
        ) && (await cluster.request("GET", pathOf(kind, "default"))).status === 200;
      await eventually(isServed, PATIENCE);
    }
  }, 4 * PATIENCE);
  beforeEach((context) => need(context, missing));
  afterAll(() => Promise.all(stops.map((stop) => stop())));
  return cluster;
}
