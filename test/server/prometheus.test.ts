import { afterAll, describe, expect, test, vi } from "vitest";
import { MINUTE } from "../../src/common/time.js";
import { parseConfig } from "../../src/config/load.js";
import { PROGRESS } from "../../src/evaluation/progress.js";
import { modelMetrics } from "../../src/server/model-metrics.js";
import { FleetReader } from "../../src/server/model-metrics-reader.js";
import { openStore } from "../../src/store/db/store.js";
import { saveFindings } from "../../src/store/repos/findings.js";
import { changes, saveState } from "../../src/store/repos/state.js";
import { readOverviews } from "../../src/views/fleet.js";
import { startClickHouseFront } from "../support/clickhouse-front.js";
import { scratchFolder } from "../support/files.js";
import { needPrometheus, promtool } from "../support/prometheus.js";
import { startService } from "../support/service.js";

const NOW = Date.UTC(2026, 2, 2);
const configOf = (...models) =>
  parseConfig(
    JSON.stringify({
      storage: { path: scratchFolder() },
      models: Object.fromEntries(models.map((model) => [model, {}])),
    }),
    { file: "driftwarden.yaml", env: {} },
  );
const store = await openStore(configOf().storage);
const database = store.queries;
afterAll(() => store.close());

const finding = (detector, subject, metrics, rest = {}) => ({
  detector,
  subject,
  metrics,
  status: "ok",
  rows: 100,
  reason: "",
  ...rest,
});

async function evaluated(models, findings, { end = NOW, status = "ok", error = null } = {}) {
  const window = { start: end - MINUTE, end };
  await saveFindings(database, models[0], window, findings);
  const progress = { created_at: 0, window, status, error, evaluated_at: end, due_at: end + MINUTE };
  await saveState(
    database,
    changes(
      PROGRESS,
      models.map((model) => ({ ...progress, id: model, model })),
    ),
  );
}

/** Gives the function that lists one metric's series. */
async function scrape(reader, now = NOW) {
  const metrics = await modelMetrics(await reader.read(now)).getMetricsAsJSON();
  return (wanted) =>
    metrics
      .find(({ name }) => name === `driftwarden_${wanted}`)
      .values.map(({ labels, value }) => ({ ...labels, value }));
}

describe("the models' metrics", () => {
  test("are in base units, leave out what is undefined, and cover a detector that they do not know", async () => {
    await evaluated(
      ["units"],
      [
        finding("latency", "latency_ms", { p50: 0, p95: 250, p99: null }),
        finding("performance", "label", {
          accuracy: 0.9,
          roc_auc: null,
          label_coverage: 0.5,
          judged_rows: 50,
        }),
        finding("estimated_performance", "label", { accuracy: 0.8, judged_rows: 100 }),
        finding("toxicity", "reply", { share: 0.02 }, { status: "warning" }),
      ],
    );
    const series = await scrape(new FleetReader(database, configOf("units")));
    expect(series("latency_seconds")).toMatchObject([
      { percentile: "p50", value: 0 },
      { percentile: "p95", value: 0.25 },
    ]);
    expect(
      series("performance")
        .map(({ metric, source, value }) => `${metric} ${source} ${value}`)
        .sort(),
    ).toEqual(["accuracy estimate 0.8", "accuracy labels 0.9"]);
    expect(series("finding_metric")).toMatchObject([{ detector: "toxicity", metric: "share", value: 0.02 }]);
    expect(series("finding_status")[0]).toMatchObject({ detector: "toxicity", value: 2 });
  });

  test("keep the worst of 500 features and the largest of 50 groups, and count the rest", async () => {
    const features = Array.from({ length: 500 }, (_, index) =>
      finding(
        "drift",
        `f${index + 100}`,
        { psi: index, psi_adjusted: index },
        index >= 497 && { status: "critical" },
      ),
    );
    const groups = Object.fromEntries(
      Array.from({ length: 50 }, (_, rows) => [`g${rows}`, { rows, tpr: 0.5 }]),
    );
    await evaluated(["wide"], [...features, finding("fairness", "region", {}, { groups })]);
    const series = await scrape(new FleetReader(database, configOf("wide")));
    const subjects = series("drift_psi").map(({ subject }) => subject);
    expect(subjects).toHaveLength(20);
    expect(subjects.slice(0, 5)).toEqual(["f599", "f598", "f597", "f100", "f101"]);
    expect(series("findings")).toContainEqual({ model: "wide", detector: "drift", status: "ok", value: 497 });
    expect(series("fairness_group_ratio").map(({ group }) => group)).toEqual(
      Array.from({ length: 10 }, (_, index) => `g${49 - index}`),
    );
  });

  test("go when their subject does, or when evaluation fails or stops", async () => {
    await evaluated(["moving", "removed"], [finding("drift", "old", { psi: 0.1 })]);
    const reader = new FleetReader(database, configOf("moving"));
    const subjects = async (now) => (await scrape(reader, now))("drift_psi").map(({ subject }) => subject);
    expect((await scrape(reader))("model_info")).toEqual([{ model: "moving", team: "", value: 1 }]);
    expect(await subjects(NOW)).toEqual(["old"]);
    const end = NOW + MINUTE;
    await evaluated(["moving"], [finding("drift", "new", { psi: 0.1 })], { end });
    expect(await subjects(end)).toEqual(["new"]);
    expect(await subjects(end + 10 * MINUTE)).toEqual([]);
    await evaluated(["moving"], [], { end, error: "out of memory" });
    expect(await subjects(end)).toEqual([]);
    expect((await scrape(reader, end))("model_evaluation_failed")).toEqual([{ model: "moving", value: 1 }]);
  });

  test("keep the worst of 300 models, at the cost in queries of one", async () => {
    const models = Array.from({ length: 300 }, (_, index) => `m${index + 100}`);
    await evaluated(models, []);
    await database.insert(
      "baselines",
      models.slice(1).map((model) => JSON.stringify({ model, origin: "config", roles: "{}" })),
    );
    await evaluated(["m399"], [], { status: "warning" });
    const spies = ["rows", "tuples"].map((method) => vi.spyOn(database, method));
    const queriesOf = async (reader) => {
      vi.clearAllMocks();
      await reader.read(NOW);
      return spies.flatMap(({ mock }) => mock.calls.map(([query]) => query.text));
    };
    const reader = new FleetReader(database, configOf(...models));
    expect((await queriesOf(reader)).length).toBe(
      (await queriesOf(new FleetReader(database, configOf("m100")))).length,
    );
    expect((await queriesOf(reader)).join()).not.toMatch(/FROM (findings|arrivals|predictions)/);
    const series = await scrape(reader);
    expect([series("model_info").length, series("model_info")[0].model]).toEqual([250, "m399"]);
    expect(series("models")).toContainEqual({ health: "healthy", value: 298 });
    const standings = await readOverviews(database, configOf(...models), NOW);
    expect(series("model_health").filter(({ value }) => value === 1)).toMatchObject(
      standings.slice(0, 250).map(({ model, health }) => ({ model, health })),
    );
  });

  test("carry any name as text", async (context) => {
    needPrometheus(context);
    const names = ['a"} 1\nforged 2', "back\\slash\\", "__proto__", "cr\rlf", "日本語 🙂", "# HELP"];
    const model = names[0];
    await evaluated(
      [model],
      names.map((name) => finding("drift", name, { psi: 0.5 }, { version: name })),
    );
    const page = await modelMetrics(await new FleetReader(database, configOf(model)).read(NOW)).metrics();
    expect(promtool(["check", "metrics"], page)).toEqual({ status: 0, output: "" });
    expect(page.split("\n").filter((line) => line.startsWith("driftwarden_drift_psi{"))).toHaveLength(
      names.length,
    );
    expect(page).not.toMatch(/^forged/m);
  });
});

test("the service counts requests by pattern, and reports on itself while its store is down", async () => {
  const front = await startClickHouseFront();
  const service = await startService({ storage: { url: front.url }, models: { fraud: {} } });
  const lines = async () => (await service.get("/metrics")).split("\n");
  await service.post("/v1/predictions", [{ model: "stranger" }, {}]);
  for (const path of ["/v1/models/secret-1", "/v1/models/secret-2", "/secret-3"]) await service.get(path);
  await expect
    .poll(lines, { timeout: 30_000 })
    .toEqual(
      expect.arrayContaining([
        'driftwarden_http_requests_total{method="GET",route="/v1/models/:model",status="404"} 2',
        'driftwarden_http_requests_total{method="GET",route="other",status="404"} 1',
        "driftwarden_commit_duration_seconds_count 1",
        "driftwarden_ingest_pending_bytes 0",
        "driftwarden_dead_letters 1",
        "driftwarden_store_up 1",
      ]),
    );
  expect((await lines()).join()).not.toMatch(/secret|stranger/);

  front.setReachable(false);
  expect((await service.post("/v1/predictions", { model: "fraud" })).status).toBe(503);
  const down = await lines();
  expect(down).toEqual(
    expect.arrayContaining([
      "driftwarden_store_up 0",
      "driftwarden_model_metrics_up 0",
      "driftwarden_commit_failures_total 1",
    ]),
  );
  expect(down.join()).not.toContain("driftwarden_model_health");
});
