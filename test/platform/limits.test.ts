// Each stated limit, at its edge and one step past it. test/server/limits.test.ts goes far past them.
import { once } from "node:events";
import { request } from "node:http";
import { json } from "node:stream/consumers";
import { gzipSync } from "node:zlib";
import { afterAll, afterEach, describe, expect, test } from "vitest";
import { z } from "zod";
import { DAY, MINUTE, SECOND } from "../../src/common/time.js";
import { ROUTES } from "../../src/server/app.js";
import { startService } from "../support/service.js";

const MIB = 2 ** 20;

const service = await startService(
  { models: { m: {} } },
  { env: { NODE_OPTIONS: "--max-old-space-size=384" } },
);
afterEach(async () => expect((await service.post("/v1/predictions", { model: "m" })).status).toBe(200));
afterAll(() => service.stop());

const text = (length) => "x".repeat(length);
const list = (length, value = 1) => Array(length).fill(value);
const named = (count, value = 1) => Object.fromEntries(list(count).map((_, index) => [`f${index}`, value]));
const nested = (depth) => (depth === 0 ? 1 : { a: nested(depth - 1) });
const iso = (time) => new Date(time).toISOString();
const START = Date.UTC(2024, 0, 1);
const span = (length) => `from=${iso(START)}&to=${iso(START + length)}`;

const get = (path) => service.request("GET", path);
const predict = (more) => service.post("/v1/predictions", { model: "wide", ...more });
const label = (more) => service.post("/v1/labels", { model: "wide", id: 1, label: 1, ...more });
const metrics = (body, model = "m") => service.post(`/v1/models/${model}/metrics`, body);
const mlflow = (body) => service.post("/v1/formats/mlflow?model=rows", body);
/** Spaces inside the braces, which cannot be trimmed away. */
const padded = (bytes, start = '{"model":"wide"') => `${start.padEnd(bytes - 1)}}`;
const trace = (value) => {
  const attributes = [
    { key: "driftwarden.model", value: { stringValue: "wide" } },
    { key: "driftwarden.feature.a", value: { stringValue: value } },
  ];
  return { resourceSpans: [{ scopeSpans: [{ spans: [{ attributes }] }] }] };
};
const GZIP = { "content-encoding": "gzip" };

/** The limit, how to send that much, and how a refusal names it if not by its number. */
const EDGES = {
  "a body": [32 * MIB, (n) => service.post("/v1/predictions", '{"model":"m"}'.padEnd(n)), "32 MiB"],
  "a body after gzip": [
    32 * MIB,
    (n) => service.post("/v1/predictions", gzipSync('{"model":"m"}'.padEnd(n)), GZIP),
    "32 MiB",
  ],
  "a body of traces": [
    32 * MIB,
    (n) => service.post("/v1/traces", JSON.stringify(trace("a")).padEnd(n)),
    "32 MiB",
  ],
  "events in a request": [200_000, (n) => service.post("/v1/predictions", '{"model":"many"}\n'.repeat(n))],
  "rows in a record": [200_000, (n) => mlflow({ dataframe_records: list(n, { a: 1 }) })],
  "an event": [4 * MIB, (n) => service.post("/v1/predictions", padded(n)), "4 MiB"],
  "a label": [
    4 * MIB,
    (n) => service.post("/v1/labels", padded(n, '{"model":"wide","id":1,"label":1')),
    "4 MiB",
  ],
  // Each row repeats the record's error, and with it comes to just under 64 KiB.
  "the events made from a record": [
    2048,
    (n) => mlflow({ dataframe_records: list(n, { a: 1 }), error: text(65_536 - 70) }),
    "128 MiB",
  ],
  "a model's name": [256, (n) => predict({ model: text(n) })],
  "a version": [256, (n) => predict({ version: text(n) })],
  "an id": [256, (n) => predict({ id: text(n) })],
  "a label's id": [256, (n) => label({ id: text(n) })],
  "a feature's name": [256, (n) => predict({ features: { [text(n)]: 1 } })],
  "a feature's text": [65_536, (n) => predict({ features: { a: text(n) } })],
  "a prediction's text": [65_536, (n) => predict({ prediction: text(n) })],
  "a label's text": [65_536, (n) => label({ label: text(n) })],
  ...Object.fromEntries(
    ["features", "attributes", "metrics", "attributions", "score"].map((map) => [
      `entries in ${map}`,
      [5000, (n) => predict({ [map]: named(n, 0) })],
    ]),
  ),
  "entries in embeddings": [5000, (n) => predict({ embeddings: named(n, [1]) })],
  nesting: [8, (n) => predict({ features: nested(n) }), "8 levels"],
  "an embedding": [16_384, (n) => predict({ embeddings: { a: list(n) } })],
  "the earliest time": [0, (n) => predict({ timestamp: iso(-n) }), "1970"],
  // The service's clock is read a moment after this one, so the step is a minute.
  "the latest time": [0, (n) => predict({ timestamp: Date.now() + DAY + n * MINUTE }), "1d"],
  "posted metrics": [5000, (n) => metrics({ metrics: named(n) })],
  "their model's name": [256, (n) => metrics({ metrics: { a: 1 } }, text(n))],
  "their time": [0, (n) => metrics({ metrics: { a: 1 }, timestamp: Date.now() + DAY + n * MINUTE }), "1d"],
  "points of a metric": [10_000, (n) => get(`/v1/models/m/metrics/a?step=1s&${span(n * SECOND)}`)],
  "windows of performance": [200, (n) => get(`/v1/models/m/performance?step=1m&${span(n * MINUTE)}`)],
  "a step of performance": [366, (n) => get(`/v1/models/m/performance?step=${n}d`), "366d"],
  "a silence": [
    365,
    (n) => service.post("/v1/silences", { model: "m", duration: `${n}d`, reason: "a test" }),
    "365d",
  ],
  "windows to evaluate": [
    50_000,
    (n) =>
      service.post("/v1/models/m/evaluate", {
        from: iso(START - n * 60 * MINUTE),
        to: iso(START),
        wait: false,
      }),
  ],
};

describe("fields of the routes' schemas", () => {
  const EXAMPLES = { duration: "1h", sha256: "0".repeat(64), base64: btoa("{}") };

  function exampleOf(schema, name) {
    const { type, properties, required = [], items } = schema;
    if (schema.anyOf) return exampleOf(schema.anyOf[0], name);
    if (schema.enum) return schema.enum[0];
    if (type === "array") return [exampleOf(items)];
    if (type !== "object") return EXAMPLES[name] ?? (type === "string" ? "m" : 1);
    return Object.fromEntries(required.map((key) => [key, exampleOf(properties[key], key)]));
  }

  /** Each upper bound in a JSON schema, with a function that makes a whole value of a given size there. */
  function boundsIn(schema, path = []) {
    const inside = (part, key, wrap) =>
      boundsIn(part, [...path, key]).map((bound) => ({ ...bound, make: (size) => wrap(bound.make(size)) }));
    return [
      ...[
        { limit: schema.maxLength, make: text },
        { limit: schema.maxItems, make: (size) => list(size, exampleOf(schema.items)) },
        { limit: schema.maximum, make: (size) => size },
      ]
        .filter(({ limit }) => limit < Number.MAX_SAFE_INTEGER)
        .map((bound) => ({ ...bound, field: path.join(".") })),
      ...(schema.anyOf ?? []).flatMap((option) => boundsIn(option, path)),
      ...(schema.items ? inside(schema.items, 0, (item) => [item]) : []),
      ...Object.entries(schema.properties ?? {}).flatMap(([key, part]) =>
        inside(part, key, (value) => ({ ...exampleOf(schema), [key]: value })),
      ),
    ];
  }

  const bounds = ROUTES.flatMap((route) =>
    ["query", "body"]
      .filter((place) => route[place])
      .flatMap((place) =>
        boundsIn(z.toJSONSchema(route[place], { io: "input", unrepresentable: "any" }))
          // A hash has one length, and no size to choose.
          .filter(({ field }) => field !== "sha256")
          .map((bound) => [`${route.method} ${route.path}: ${bound.field}`, { ...bound, route, place }]),
      ),
  );

  test("are found", () => expect(bounds.length).toBeGreaterThan(60));

  test.for(bounds)("%s", async ([, { route, place, field, limit, make }]) => {
    const path = route.path.replace(/:\w+/g, "m");
    const send = (size) =>
      place === "body"
        ? service.request(route.method.toUpperCase(), path, make(size))
        : service.request(route.method.toUpperCase(), `${path}?${new URLSearchParams(make(size))}`);
    // The route may still refuse it for another reason, such as that there is no such record.
    const within = await send(limit);
    expect(within.status).toBeLessThan(500);
    expect(within.body?.detail ?? "").not.toContain(`${field}:`);
    const past = await send(Number.isInteger(limit) ? limit + 1 : limit * 1.001);
    expect([past.status, past.body.detail]).toEqual([400, expect.stringMatching(`${field}: .*${limit}`)]);
  });
});

test.for([10_000, 10_001])("of %i rejections, 10,000 are listed", async (count) => {
  const { body } = await service.post("/v1/predictions", "{}\n".repeat(count));
  expect([body.rejected.length, body.rejected_omitted ?? 0]).toEqual([10_000, count - 10_000]);
});

test("text in a span", async () => {
  expect((await service.post("/v1/traces", trace(text(65_536)))).body).toEqual({});
  const { body } = await service.post("/v1/traces", trace(text(65_537)));
  expect(body.partialSuccess.errorMessage).toContain("65536");
});

test("a baseline's upload is refused by its declared length, before it is sent", async () => {
  const headers = { "content-length": 2 ** 31 + 1 };
  const upload = request(`${service.url}/v1/models/m/baseline`, { method: "PUT", headers });
  upload.flushHeaders();
  const [response] = await once(upload, "response");
  expect([response.statusCode, (await json(response)).detail]).toEqual([
    413,
    expect.stringContaining("2048 MiB"),
  ]);
  upload.on("error", () => {}).destroy();
});

test.for(Object.entries(EDGES))("%s", async ([, [limit, send, name = String(limit)]]) => {
  const within = await send(limit);
  expect(within.body.detail).toBeUndefined();
  expect(within.body.rejected ?? []).toEqual([]);
  expect(within.status).toBeLessThan(300);
  const { status, body } = await send(limit + 1);
  expect([400, 413]).toContain(status);
  expect(body.detail).toContain(name);
});
