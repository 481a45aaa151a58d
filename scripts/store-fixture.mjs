// Usage: node scripts/store-fixture.mjs NAME. Run it once for each release that changes what is stored.
// It fills every table through the real service, and keeps the store with what the API said of it.
import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { createLogger } from "../dist/common/log.js";
import { loadConfig } from "../dist/config/load.js";
import { startService } from "../dist/server/service.js";
import { identifier, sql } from "../dist/store/db/sql.js";
import { openStore } from "../dist/store/db/store.js";

const [name] = process.argv.slice(2);
if (!name) throw new Error("Usage: node scripts/store-fixture.mjs NAME");
const folder = mkdtempSync(join(tmpdir(), "driftwarden-fixture-"));

const receiver = createServer((_request, response) => response.end()).listen(0, "127.0.0.1");
await once(receiver, "listening");

const periods = ["events", "labels", "dead_letters", "findings", "summaries", "incidents", "deliveries"];
const settings = {
  server: { port: 0 },
  storage: { retention: Object.fromEntries(periods.map((period) => [period, "3650d"])) },
  channels: { ops: { type: "webhook", url: `http://127.0.0.1:${receiver.address().port}` } },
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
writeFileSync(join(folder, "config.yaml"), JSON.stringify(settings));
const config = loadConfig(join(folder, "config.yaml"));
const service = await startService(config, { log: createLogger("silent") });

async function call(path, body, method = body ? "POST" : "GET", headers = {}) {
  const response = await fetch(service.url + path, {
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
await service.stop();
receiver.close();

const store = await openStore(config.storage);
const tables = {};
for (const [table] of await store.queries.tuples(sql`SHOW TABLES`)) {
  await store.queries.run(sql`OPTIMIZE TABLE ${identifier(table)} FINAL`);
  [[tables[table]]] = await store.queries.tuples(
    sql`SELECT count() FROM ${identifier(table)} SETTINGS final = 1`,
  );
  if (tables[table] === 0) throw new Error(`Nothing was stored in ${table}: extend this script.`);
}
await store.close();

const target = resolve(import.meta.dirname, "../test/fixtures/stores", name);
mkdirSync(target, { recursive: true });
execFileSync("tar", ["-czf", join(target, "store.tar.gz"), "--owner=0", "--group=0", "-C", folder, "data"]);
writeFileSync(join(target, "expected.json"), `${JSON.stringify({ settings, tables, answers }, null, 1)}\n`);
rmSync(folder, { recursive: true });
