import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { buffer } from "node:stream/consumers";
import { gunzipSync } from "node:zlib";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { Client } from "../../src/client/index.js";
import { backoffMs, judgeAnswer } from "../../src/client/response.js";
import { chooseVersion } from "../../src/client/routing.js";

const accept = ({ events }) => [200, { accepted: events.length, rejected: [] }];
const route = (versions) => () => [200, { mode: "normal", versions }];
const ids = (events) => events.map(({ id }) => id);
const counts = (some) => ({ sent: 0, rejected: 0, dropped: 0, buffered: 0, ...some });
const until = (condition) => vi.waitUntil(condition, { timeout: 20_000, interval: 5 });
const fail = () => {
  throw new Error("hostile");
};

/** A client, and a service that answers from `script` while it lasts, then from `respond`. */
async function connect({ prefix = "", ...options } = {}) {
  const service = { requests: [], stored: [], script: [], respond: accept };
  const server = createServer(async (request, response) => {
    const body = await buffer(request);
    const lines = body.length > 0 ? gunzipSync(body).toString().trimEnd().split("\n") : [];
    const seen = { path: request.url, headers: request.headers, events: lines.map((x) => JSON.parse(x)) };
    service.requests.push(seen);
    const reply = service.script.shift() ?? service.respond(seen);
    if (reply === "reset") request.socket.destroy();
    if (typeof reply === "string") return;
    const [status, answer = {}, headers = {}] = reply;
    if (answer.accepted) service.stored.push(...seen.events);
    response.writeHead(status, headers).end(JSON.stringify(answer));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const errors = [];
  const client = new Client({
    url: `http://127.0.0.1:${server.address().port}${prefix}`,
    model: "fraud",
    flushTimeoutMs: 20_000,
    onError: (error) => errors.push(error.message),
    ...options,
  });
  onTestFinished(async () => {
    await client.close(0);
    server.close().closeAllConnections();
  });
  return { service, client, errors };
}

describe("logging", () => {
  it("sends predictions and labels with their defaults", async () => {
    const { service, client } = await connect({ prefix: "/monitor/", token: "secret\n", version: "7" });
    const id = client.logPrediction({ features: { amount: 12.5 }, score: 0.9 });
    client.logPrediction({ model: "churn", id: 81n, timestamp: new Date(0) });
    client.logLabel({ id, label: false });
    expect(await client.flush()).toBe(true);

    expect(service.requests.map(({ path }) => path)).toEqual([
      "/monitor/v1/predictions",
      "/monitor/v1/labels",
    ]);
    expect(service.requests[0].headers).toMatchObject({
      authorization: "Bearer secret",
      "content-type": "application/x-ndjson",
      "content-encoding": "gzip",
    });
    const timestamp = expect.stringMatching(/^2\d{3}-.*Z$/);
    expect(service.stored).toEqual([
      { model: "fraud", version: "7", id, timestamp, features: { amount: 12.5 }, score: 0.9 },
      { model: "churn", id: "81", timestamp: "1970-01-01T00:00:00.000Z" },
      { model: "fraud", id, timestamp, label: false },
    ]);
    expect(client.counters()).toEqual(counts({ sent: 3 }));
  });

  it("copies awkward values at the time of logging", async () => {
    const { service, client } = await connect();
    const text = new Float64Array([0.5]);
    const features = { nan: NaN, up: Infinity, down: -Infinity, small: 3n, big: 2n ** 63n, gone: undefined };
    const attributes = new Map([["__proto__", "a\ud800"]]);
    const error = new RangeError("late");
    client.logPrediction({ features, attributes, error, embeddings: { text }, latency_ms: Infinity });
    features.small = 9n;
    text[0] = 9;
    await client.flush();
    const [event] = service.stored;
    expect(event).toMatchObject({
      features: { nan: null, up: "Infinity", down: "-Infinity", small: 3, big: `${2n ** 63n}`, gone: null },
      embeddings: { text: [0.5] },
      error: "RangeError: late",
      latency_ms: null,
    });
    expect(Object.entries(event.attributes)).toEqual([["__proto__", "a\ufffd"]]);
  });

  it("drops unusable events alone, without throwing", async () => {
    const { client, errors } = await connect();
    const circular = {};
    circular.self = circular;
    const revoked = Proxy.revocable({}, {});
    revoked.revoke();
    const exploding = Array.from({ length: 12 }).reduce((inner) => Array(10).fill(inner), 0);
    const values = [
      circular,
      revoked.proxy,
      exploding,
      Array(2 ** 30),
      { toJSON: fail },
      "é".repeat(600_000),
    ];
    const events = [...values.map((x) => ({ features: { x } })), null, { timestamp: new Date(NaN) }];
    for (const event of events) expect(client.logPrediction(event)).toHaveLength(36);
    client.logLabel(revoked.proxy);
    client.logPrediction({});
    await client.flush();
    expect(client.counters()).toEqual(counts({ sent: 1, dropped: 9 }));
    expect(errors).toHaveLength(9);
    expect(errors[0]).toMatch("circular");
  });

  it.each([fail, async () => fail()])("survives a callback that logs and fails", async (ending) => {
    const onError = () => client.logPrediction(null) && ending();
    const { service, client } = await connect({ onError });
    service.script.push([500]);
    client.logPrediction(null);
    client.logPrediction({});
    expect(await client.flush()).toBe(true);
    expect(client.counters()).toEqual(counts({ sent: 1, dropped: 3 }));
  });

  it.each([
    [{ url: "127.0.0.1:8484" }, "url must be"],
    [{ url: "http://user:secret@127.0.0.1" }, "credentials"],
    [{ token: "two\nlines" }, "token"],
    [{ batchSize: 0 }, "batchSize"],
  ])("refuses %j", (options, message) => {
    expect(() => new Client({ url: "http://127.0.0.1", ...options })).toThrow(message);
  });
});

describe("delivery", () => {
  it.each([{ batchSize: 2, flushIntervalMs: Infinity }, { flushIntervalMs: 5 }])(
    "needs no flush with %j",
    async (options) => {
      const { service, client } = await connect(options);
      for (const total of [2, 4]) {
        client.logPrediction({});
        client.logPrediction({});
        await until(() => client.counters().sent === total);
      }
      expect(service.requests).toHaveLength(2);
    },
  );

  const failures = [[200], [401], [403], [404], [429], [500], [503], [307, {}, { location: "/elsewhere" }]];
  it.for([...failures, "reset", "hang"])("resends the same events after %j", async (failure) => {
    const { service, client, errors } = await connect({
      requestTimeoutMs: failure === "hang" ? 500 : 20_000,
    });
    service.script.push(failure);
    client.logPrediction({});
    expect(await client.flush()).toBe(true);
    expect(service.requests[1]).toEqual(service.requests[0]);
    expect(client.counters()).toEqual(counts({ sent: 1 }));
    expect(errors[0]).toMatch("will be retried");
  });

  it("honours Retry-After even in a flush", async () => {
    const { service, client, errors } = await connect({ batchSize: 1 });
    service.script.push([429, {}, { "retry-after": "120" }]);
    client.logPrediction({});
    await until(() => errors.length > 0);
    expect(await client.flush(400)).toBe(false);
    expect(service.requests).toHaveLength(1);
  });

  it("bounds its waits", () => {
    const wait = (retryAfter) => judgeAnswer({ status: 503, retryAfter, body: {} }, 1, 10_000).afterMs;
    const headers = ["2", "Thu, 01 Jan 1970 00:01:00 GMT", "99999", "soon", "-1", "1.5", undefined];
    expect(headers.map(wait)).toEqual([2_000, 50_000, 300_000, 0, 0, 0, 0]);
    expect([1, 2, 3, 5000].map((failed) => backoffMs(failed, 1))).toEqual([250, 500, 1_000, 30_000]);
    expect(backoffMs(3, 0)).toBe(500);
  });

  it("splits a batch until only the oversized event is refused", async () => {
    const { service, client } = await connect();
    service.respond = (request) => (ids(request.events).includes("4") ? [413] : accept(request));
    for (let id = 0; id < 7; id++) client.logPrediction({ id });
    expect(await client.flush()).toBe(true);
    expect(ids(service.stored)).toEqual([..."012356"]);
    expect(client.counters()).toEqual(counts({ sent: 6, rejected: 1 }));
  });

  const bad = (index) => ({ index, reason: "bad score" });
  it.each([
    [200, { accepted: 1, rejected: [bad(0)] }, 1],
    [400, { accepted: 0, rejected: [bad(0), bad(1)] }, 2],
    [400, { detail: "bad score" }, 2],
  ])("counts rows rejected by %i %j", async (status, body, rejected) => {
    const { service, client, errors } = await connect();
    service.script.push([status, body]);
    client.logPrediction({});
    client.logPrediction({});
    expect(await client.flush()).toBe(true);
    expect(client.counters()).toEqual(counts({ sent: 2 - rejected, rejected }));
    expect(errors).toEqual([expect.stringContaining("bad score")]);
  });

  it.each([{ maxBufferedEvents: 3 }, { maxBufferedBytes: 3900 }])("keeps within %j", async (bound) => {
    const { service, client, errors } = await connect(bound);
    const features = { text: "é".repeat(500) };
    for (let id = 0; id < 10; id++) client.logPrediction({ id, features });
    expect(client.counters()).toEqual(counts({ dropped: 7, buffered: 3 }));
    expect(errors).toEqual(["Dropping events: the buffer is full"]);
    await client.flush();
    client.logPrediction({ id: 10, features });
    await client.flush();
    expect(ids(service.stored)).toEqual(["0", "1", "2", "10"]);
  });

  it("flushes what was logged before, not what keeps coming", async () => {
    const { service, client } = await connect({ batchSize: 1 });
    service.respond = (request) => client.logPrediction({}) && accept(request);
    client.logPrediction({ id: "first" });
    expect(await client.flush()).toBe(true);
    expect(client.counters()).toEqual(counts({ sent: 1, buffered: 1 }));
  });

  it("counts what close gives up", async () => {
    const { service, client } = await connect();
    service.respond = () => "hang";
    client.logPrediction({});
    expect(await client.close(50)).toBe(false);
    expect(client.logPrediction({ id: "late" })).toBe("late");
    expect(client.counters()).toEqual(counts({ dropped: 2 }));
  });
});

describe("routing", () => {
  const vectors = readFileSync(
    new URL("../../clients/python/tests/route-vectors.json", import.meta.url),
    "utf8",
  );

  it.each(JSON.parse(vectors))("picks as the Python client does for $model", async (vector) => {
    const { service, client } = await connect();
    service.respond = route(vector.versions);
    await until(() => client.pickVersion("any", "none", vector.model) !== "none");
    expect(vector.ids.map((id) => client.pickVersion(id, "none", vector.model))).toEqual(vector.picks);
    expect(service.requests[0].path).toBe(`/v1/models/${encodeURIComponent(vector.model)}/route`);
  });

  it("splits by weight, and moves ids only to the version that grew", () => {
    const split = (weights) => {
      const shares = Object.entries(weights).map(([version, weight]) => ({ version, weight }));
      return Array.from({ length: 5_000 }, (_, id) => chooseVersion("fraud", String(id), shares));
    };
    const [before, after] = [split({ a: 6, b: 1, c: 3 }), split({ c: 0.2, b: 0.4, a: 0.4 })];
    const share = (picks, version) => picks.filter((pick) => pick === version).length / picks.length;
    expect(Math.abs(share(before, "b") - 0.1)).toBeLessThan(0.02);
    expect(Math.abs(share(after, "b") - 0.4)).toBeLessThan(0.02);
    expect(new Set(after.filter((pick, id) => pick !== before[id]))).toEqual(new Set(["b"]));
  });

  it("keeps the last good answer", async () => {
    const { service, client, errors } = await connect({ routeIntervalMs: 5 });
    service.respond = route([{ version: "7", weight: 1 }]);
    expect(client.pickVersion("a", "6")).toBe("6");
    await until(() => client.pickVersion("a", "6") === "7");

    service.script.push([503], "reset", [200], route([{ version: "8", weight: -1 }])());
    service.respond = () => [404];
    await until(() => errors.length > 5);
    expect(client.pickVersion("a", "6")).toBe("7");

    service.respond = route([]);
    await until(() => client.pickVersion("a", "6") === "6");
  });
});
