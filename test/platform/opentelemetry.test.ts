import { execFile } from "node:child_process";
import { join, resolve } from "node:path";
import { promisify } from "node:util";
import { beforeAll, describe, expect, test } from "vitest";
import { pythonEnv, whyNoPython } from "../../scripts/python-env.mjs";
import { Random } from "../../src/common/random.js";
import { toCsv, writeScratch } from "../support/files.js";
import { unlessCi } from "../support/needs.js";
import { startReceiver } from "../support/receiver.js";
import { eventually, startService } from "../support/service.js";

const SDK = ["opentelemetry-sdk==1.46.1", "opentelemetry-exporter-otlp-proto-http==1.46.1"];
const random = new Random(1);
const training = Array.from({ length: 2000 }, () => 10 + 90 * random.next()).map((amount) => ({
  amount,
  prediction: Number(amount > 90),
}));
let [service, collector] = [];

beforeAll(async () => {
  collector = await startReceiver();
  const fraud = {
    baseline: writeScratch("train.csv", toCsv(training)),
    columns: { prediction: "prediction" },
    schedule: "0 0 1 1 *",
  };
  service = await startService({
    tracing: {
      endpoint: `${collector.url}/v1/traces`,
      headers: { "x-key": "k" },
      link: "https://traces.example/{trace_id}",
    },
    models: {
      fraud,
      helpdesk: { schedule: "0 0 1 1 *", metrics: { output_tokens: { direction: "lower_is_better" } } },
    },
  });
});

const rowsOf = async (model) =>
  (await service.get(`/v1/models/${model}/sample?at=${new Date().toISOString()}`)).rows;

describe.skipIf(unlessCi(whyNoPython()))("a Python service with only the OpenTelemetry SDK", () => {
  const serve = (...flags) =>
    promisify(execFile)(
      join(pythonEnv(SDK), "python"),
      [resolve(import.meta.dirname, "../../examples/opentelemetry/serve.py"), ...flags],
      {
        env: {
          ...process.env,
          OTEL_EXPORTER_OTLP_ENDPOINT: service.url,
          OTEL_EXPORTER_OTLP_COMPRESSION: "gzip",
          OTEL_EXPORTER_OTLP_TIMEOUT: "60",
        },
        timeout: 120_000,
      },
    );
  const judged = (predictions) =>
    eventually(async () => {
      await service.post("/v1/models/fraud/evaluate", {});
      const { findings } = await service.get("/v1/models/fraud");
      return findings.find(
        ({ detector, subject, rows }) =>
          detector === "quality" && subject === "amount" && rows === predictions,
      );
    });

  test("is quiet while healthy, flagged when broken, and linked to its traces", {
    timeout: 1_000_000,
  }, async () => {
    expect((await serve()).stderr).toBe("");
    expect(await judged(500)).toMatchObject({ status: "ok", version: "7" });
    await serve("--cents");
    expect((await judged(1000)).status).toBe("critical");
    const [row] = await rowsOf("fraud");
    expect(row).toMatchObject({
      trace_id: expect.stringMatching(/^[0-9a-f]{32}$/),
      trace_url: `https://traces.example/${row.trace_id}`,
      latency_ms: expect.any(Number),
    });
    expect((await rowsOf("helpdesk"))[0]).toMatchObject({
      features: { prompt: "Where is my parcel?" },
      prediction: "It is on its way.",
    });
    expect((await service.get("/v1/models/helpdesk/metrics/output_tokens")).mean).toBe(6);
  });
});

describe("OTLP as JSON", () => {
  const span = (spanId, attributes, more = {}) => ({
    traceId: "AB".repeat(16),
    spanId,
    startTimeUnixNano: `${Date.now() - 5000}000000`,
    attributes: Object.entries(attributes).map(([key, value]) => ({ key: `driftwarden.${key}`, value })),
    ...more,
  });
  const request = (...spans) => ({
    resourceSpans: [
      {
        resource: { attributes: [{ key: "driftwarden.model", value: { stringValue: "json" } }] },
        scopeSpans: [{ spans }],
      },
    ],
  });

  test("a resend counts once, a later span labels it, and other spans are passed over", async () => {
    const sent = request(
      span(
        "01",
        {
          id: { intValue: "9007199254740993" },
          "feature.n": { intValue: "3" },
          prediction: { boolValue: true },
        },
        { status: { code: 2, message: "late" } },
      ),
      span("02", {}),
      span("03", { id: { stringValue: "9007199254740993" }, label: { intValue: 1 } }),
    );
    for (let turn = 0; turn < 2; turn++)
      expect(await service.post("/v1/traces", sent)).toMatchObject({ status: 200, body: {} });
    expect(await rowsOf("json")).toMatchObject([
      {
        id: "9007199254740993",
        features: { n: 3 },
        prediction: "true",
        label: "1",
        error: "late",
        trace_id: "ab".repeat(16),
      },
    ]);
  });

  test("a bad span is a dead letter and a partial success, and a bad body is refused with its cause", async () => {
    const { body } = await service.post(
      "/v1/traces",
      request(span("04", { score: { stringValue: "high" } })),
    );
    expect(body.partialSuccess).toEqual({
      rejectedSpans: "1",
      errorMessage: expect.stringContaining("score must be a number"),
    });
    expect((await service.get("/v1/dead-letters?model=json")).total).toBe(1);
    const refusals = [
      await service.post("/v1/traces", { resourceSpans: 1 }),
      await service.post("/v1/traces", Buffer.from([0x0a, 0x7f, 1]), {
        "content-type": "application/x-protobuf",
      }),
      await service.post("/v1/traces", "x", { "content-type": "text/plain" }),
    ];
    expect(refusals.map(({ status, body }) => [status, body.detail])).toEqual([
      [400, expect.stringContaining("resourceSpans")],
      [400, expect.stringContaining("protobuf")],
      [415, expect.stringContaining("Content-Type")],
    ]);
  });
});

test("the service's own traces name routes, evaluations and statements, and hold no user's value", async () => {
  await service.post("/v1/predictions", { model: "fraud", features: { note: "a-private-value" } });
  await service.post("/v1/models/fraud/evaluate", {});
  expect(await service.stop()).toBe(0);
  const sent = collector.requests.map(({ raw }) => raw).join();
  for (const name of [
    "POST /v1/predictions",
    "POST /v1/models/:model/evaluate",
    "window_end",
    "db.operation.name",
  ])
    expect(sent).toContain(name);
  expect(sent).not.toMatch(/a-private-value|\/v1\/traces|FROM predictions/);
  expect(collector.requests[0].headers).toMatchObject({
    "x-key": "k",
    "content-type": "application/x-protobuf",
  });
});
