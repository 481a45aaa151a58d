// Usage: node scripts/store-fixture.mjs NAME [CHECKOUT]. Run it once for each release that changes what is stored.
// It fills every table through a built checkout's service, and keeps the store with what the API said of it.
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { Session } from "chdb";
import { freePort } from "./free-port.mjs";

const [name, checkout = resolve(import.meta.dirname, "..")] = process.argv.slice(2);
if (!name) throw new Error("Usage: node scripts/store-fixture.mjs NAME [CHECKOUT]");
const folder = mkdtempSync(join(tmpdir(), "driftwarden-fixture-"));

// The pager is down throughout, so that its pages are left undelivered.
const receiver = createServer(({ url }, response) => response.writeHead(url === "/pager" ? 503 : 200).end());
await once(receiver.listen(0, "127.0.0.1"), "listening");
const channel = (path) => ({ type: "webhook", url: `http://127.0.0.1:${receiver.address().port}/${path}` });

const periods = ["events", "labels", "dead_letters", "findings", "summaries", "incidents", "deliveries"];
const settings = {
  server: { port: 0 },
  storage: { retention: Object.fromEntries(periods.map((period) => [period, "3650d"])) },
  channels: { ops: channel("ops"), pager: channel("pager") },
  models: {
    fraud: {
      schedule: "* * * * * *",
      alert: { for: "0s" },
      metrics: { ndcg: { direction: "higher_is_better", threshold: 0.3 } },
      columns: { prediction: "prediction", label: "label" },
      responder: { mode: "auto", fallback_version: "6" },
    },
  },
};
const [file, port] = [join(folder, "config.yaml"), await freePort()];
writeFileSync(file, JSON.stringify({ ...settings, server: { port } }));
const { bin } = JSON.parse(readFileSync(join(checkout, "package.json"), "utf8"));
const service = spawn(process.execPath, [join(checkout, bin.driftwarden), "serve", "--config", file], {
  stdio: ["ignore", "ignore", "inherit"],
  timeout: 120_000,
});
process.once("exit", () => service.kill());
const url = `http://127.0.0.1:${port}`;
while (!(await fetch(`${url}/readyz`).catch(() => null))?.ok) {
  if (service.exitCode !== null || service.killed) throw new Error("The service did not start.");
  await sleep(200);
}

async function call(path, body, method = body ? "POST" : "GET", headers = {}) {
  const response = await fetch(url + path, {
    method,
    headers,
    body: typeof body === "object" ? JSON.stringify(body) : body,
  });
  if (!response.ok) throw new Error(`${path}: ${await response.text()}`);
  return response.json();
}

const rows = Array.from({ length: 120 }, (_, id) => ({
  id,
  amount: id % 9,
  town: "abc"[id % 3],
  label: id % 2,
}));
const day = (offset) => new Date(Date.now() + offset * 86_400_000).toISOString();
const csv = [
  "amount,town,prediction,label",
  ...rows.map(({ amount, town, label }) => [amount, town, label, label].join()),
];
await call("/v1/models/fraud/baseline?name=train.csv", csv.join("\n"), "PUT");
const events = rows.map(({ id, town, label }) => ({
  model: "fraud",
  version: "7",
  id,
  features: { amount: null, town },
  prediction: label,
}));
await call("/v1/predictions", [...events, { model: "fraud", timestamp: "never" }]);
await call(
  "/v1/labels",
  rows.map(({ id, label }) => ({ model: "fraud", id, label })),
);
await call("/v1/models/fraud/metrics", { metrics: { ndcg: 0.4 } });
await call("/v1/models/fraud/releases", { version: "8" });
await call("/v1/silences", { model: "fraud", subject: "town", duration: "1h", reason: "a known change" });
await call("/v1/formats/kserve?model=other", { instances: [[1]] }, "POST", {
  "ce-type": "org.kubeflow.serving.inference.request",
  "ce-id": "1",
});
await sleep(8000);
await call("/v1/models/fraud/acknowledge", { by: "on-call" });

/** Only what a running service would not go on to change. */
const LASTING = {
  "/v1/models/fraud": ["model", "predictions", "baseline"],
  "/v1/models/fraud/route": ["mode"],
  "/v1/dead-letters?model=fraud": ["total", "dead_letters"],
  "/v1/models/fraud/releases/8": ["version", "stage"],
  [`/v1/models/fraud/metrics/ndcg?from=${day(-1)}&to=${day(1)}`]: ["mean", "points"],
  "/v1/alerts": { alerts: ["id", "detector", "subject", "severity", "fired_at", "acknowledgement"] },
  "/v1/incidents": { incidents: ["id", "diagnosis", "opened_at", "subjects"] },
  "/v1/actions": { actions: ["id", "type", "to_version", "at"] },
  "/v1/silences?state=all": { silences: ["id", "subject", "reason"] },
  "/v1/deliveries": { deliveries: ["id", "channel"] },
};
const pick = (object, keys) => Object.fromEntries(keys.map((key) => [key, object[key]]));
const answers = {};
for (const [path, keys] of Object.entries(LASTING)) {
  const answer = await call(path);
  const [[list, fields]] = Object.entries(keys);
  answers[path] = Array.isArray(keys)
    ? pick(answer, keys)
    : { [list]: answer[list].map((each) => pick(each, fields)) };
}
const { deliveries } = await call("/v1/deliveries");
const undelivered = deliveries.filter(({ status }) => status === "pending").map(({ id }) => id);
if (undelivered.length === 0) throw new Error("No page was left undelivered.");
service.kill();
await once(service, "exit");
receiver.close();

// Opened by the engine alone, since this checkout's code would migrate it.
const store = new Session(join(folder, "data"));
const ask = (query) => store.query(query, "TabSeparated").trim();
const tables = {};
for (const table of ask("SHOW TABLES FROM driftwarden").split("\n")) {
  ask(`OPTIMIZE TABLE driftwarden.${table} FINAL`);
  tables[table] = Number(ask(`SELECT count() FROM driftwarden.${table} SETTINGS final = 1`));
  if (tables[table] === 0) throw new Error(`Nothing was stored in ${table}: extend this script.`);
}
store.close();

const target = resolve(import.meta.dirname, "../test/fixtures/stores", name);
mkdirSync(target, { recursive: true });
execFileSync("tar", ["-czf", join(target, "store.tar.gz"), "--owner=0", "--group=0", "-C", folder, "data"]);
writeFileSync(
  join(target, "expected.json"),
  `${JSON.stringify({ settings, tables, answers, undelivered }, null, 1)}\n`,
);
rmSync(folder, { recursive: true });
