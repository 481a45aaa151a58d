import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { createLogger } from "../../../src/common/log.js";
import { HOUR, iso, MINUTE } from "../../../src/common/time.js";
import { configSchema } from "../../../src/config/schema.js";
import { INCIDENTS } from "../../../src/responder/incidents/incident.js";
import { startService } from "../../../src/server/service.js";
import { openStore } from "../../../src/store/db/store.js";
import { exportEvents } from "../../../src/store/repos/export.js";
import { changes, saveState } from "../../../src/store/repos/state.js";
import { scratchFolder } from "../../support/files.js";
import { startReceiver } from "../../support/receiver.js";
import { apiAt, eventually } from "../../support/service.js";

const start = Date.now() - HOUR;
const minute = (count) => start + count * MINUTE;
const event = (model, id, at, more = {}) => ({
  model,
  id,
  timestamp: iso(at),
  features: { amount: 1 },
  ...more,
});
const incident = (model, broken, closed_at) => ({
  id: model,
  model,
  created_at: broken.start,
  began_at: broken.start,
  broken,
  closed_at,
  diagnosis: "upstream_data",
  evidence: [],
  subjects: [],
  detectors: [],
  timeline: [],
});
const CROWD = 10_050;

let [api, service, pipeline, pageSizes] = [];
beforeAll(async () => {
  pipeline = await startReceiver();
  const config = configSchema.parse({
    server: { port: 0 },
    storage: { path: join(scratchFolder(), "data") },
    models: {
      ailing: { schedule: "0 0 1 1 *" },
      fraud: { responder: { retrain: { type: "webhook", url: pipeline.url } } },
      wide: {},
      odd: { columns: { label: "is_fraud" } },
    },
  });
  const store = await openStore(config.storage);
  const incidents = [
    incident("fraud", { start: minute(1), end: minute(3) }, minute(4)),
    incident("ailing", { start: minute(1), end: minute(2) }, null),
  ];
  await saveState(store.queries, changes(INCIDENTS, incidents));
  const wide = (index) => ({
    model: "wide",
    id: `${index}`,
    ts: start,
    texts: { essay: "x".repeat(60_000) },
  });
  await store.ingest.insert(
    "predictions",
    Array.from({ length: 80 }, (_, index) => JSON.stringify(wide(index))),
  );
  pageSizes = [];
  const selection = { model: "wide", span: { start, end: minute(1) }, exclude: [] };
  for await (const page of exportEvents(store.uploads, selection)) pageSizes.push(page.length);
  await store.close();
  service = await startService(config, { log: createLogger("silent") });
  api = apiAt(service.url);
});
afterAll(() => service.stop());

const download = async (path) => (await fetch(service.url + path)).text();
const rowsAt = async (path) => (await download(path)).split("\n").slice(0, -1).map(JSON.parse);
const idsAt = async (path) => (await rowsAt(path)).map(({ id }) => id).join(" ");
const range = (model) => `/v1/models/${model}/export?from=${iso(start)}`;

test("served rows come once, with their latest labels, and without the broken stretches", async () => {
  const events = [0, 1, 2, 3, 4].map((at) =>
    event("fraud", `r${at}`, minute(at), { version: "7", score: 0.25 }),
  );
  const unserved = [
    event("fraud", "e", start, { error: "timeout" }),
    event("fraud", "s", start, { shadow: true }),
  ];
  await api.post("/v1/predictions", [...events, ...unserved]);
  await api.post("/v1/predictions", events);
  for (const label of [0, 1])
    await api.post("/v1/labels", [{ model: "fraud", id: "r0", label, timestamp: iso(minute(10 + label)) }]);

  expect(await rowsAt(range("fraud"))).toEqual(
    [0, 3, 4].map((at) => ({
      id: `r${at}`,
      timestamp: iso(minute(at)),
      version: "7",
      features: { amount: 1 },
      attributes: {},
      prediction: null,
      score: 0.25,
      scores: {},
      label: at === 0 ? "1" : null,
    })),
  );
  expect(await idsAt(`${range("fraud")}&to=${iso(minute(4))}&broken=include`)).toBe("r0 r1 r2 r3");

  await api.post("/v1/models/fraud/retrain");
  const { type, data } = (await eventually(() => pipeline.requests[0])).body;
  expect([type, data.data.exclude]).toEqual([
    "retrain.requested",
    [{ from: iso(minute(1)), to: iso(minute(3)) }],
  ]);
  expect(await idsAt(data.links.export)).toBe("r0 r3 r4");
  expect((await api.request("GET", `/v1/models/odd/export?action=${data.id}`)).status).toBe(404);
  expect((await api.post(data.links.outcome, { status: "succeeded" })).body.status).toBe("succeeded");
});

test("while the data is still broken, later rows are left out too", async () => {
  await api.post(
    "/v1/predictions",
    [0, 1, 5].map((at) => event("ailing", `r${at}`, minute(at))),
  );
  expect(await idsAt(range("ailing"))).toBe("r0");
});

test("pages are bounded in rows and bytes, even within one millisecond", async () => {
  expect(pageSizes).toEqual([35, 35, 10]);
  await api.post(
    "/v1/predictions",
    Array.from({ length: CROWD }, (_, index) => event("crowd", `${index}`, start)),
  );
  const ids = (await rowsAt(range("crowd"))).map(({ id }) => id);
  expect([ids.length, new Set(ids).size]).toEqual([CROWD, CROWD]);

  await (await fetch(service.url + range("wide"))).body.cancel();
  expect(await rowsAt(range("wide"))).toHaveLength(80);
});

test("CSV keeps users' text as text, under the configured names", async () => {
  const features = JSON.parse('{"=name": "=1+1", "__proto__": "a,\\"b\\"", "debt": -5, "score": "@x"}');
  await api.post("/v1/predictions", [
    event("odd", "a", start, { features, prediction: -1, score: 0.5 }),
    event("odd", "b", start, { features: { debt: null } }),
  ]);
  await api.post("/v1/labels", [{ model: "odd", id: "a", label: "-1+2" }]);
  const at = new Date(start).toISOString();
  expect((await download(`${range("odd")}&format=csv`)).split("\r\n")).toEqual([
    "'=name,__proto__,debt,score,id,timestamp,version,prediction,_score,is_fraud",
    `'=1+1,"a,""b""",-5,'@x,a,${at},,-1,0.5,'-1+2`,
    `,,,,b,${at},,,,`,
    "",
  ]);
});

test.each([
  ["fraud/export", 400, "Give from"],
  ["fraud/export?from=2026-02-01&to=2026-01-01", 400, "before to"],
  ["fraud/export?action=a&from=2026-01-01", 400, "its own clean range"],
  ["fraud/export?action=a", 404, "No retrain"],
  ["absent/export?from=2020-01-01", 404, "No model"],
  ["fraud/export?from=2020-01-01&to=2020-01-02", 200, ""],
])("%s answers %i", async (path, status, words) => {
  const response = await fetch(`${service.url}/v1/models/${path}`);
  expect([response.status, await response.text()]).toEqual([status, expect.stringContaining(words)]);
});
