import { gzipSync } from "node:zlib";
import { afterAll, expect, test } from "vitest";
import { LIMITS } from "../../src/ingest/limits.js";
import { startService } from "../support/service.js";

// A heap far smaller than what any of these would take if it were built in full.
const service = await startService({}, { env: { NODE_OPTIONS: "--max-old-space-size=192" } });
afterAll(() => service.stop());

const event = (more) => JSON.stringify({ model: "m", ...more });
const named = (count, value) =>
  Object.fromEntries(Array.from({ length: count }, (_, index) => [`f${index}`, value]));
const nested = (depth) => `{"model": "m", "features": ${'{"a":'.repeat(depth)}1${"}".repeat(depth)}}`;

const EVENTS = {
  // What is at the limit, what is past it, and how the refusal names it.
  "features an event": [
    event({ features: named(LIMITS.entries, 1) }),
    event({ features: named(200_000, 1) }),
    "5000 entries",
  ],
  nesting: [nested(LIMITS.nesting), nested(500_000), "8 levels"],
  "text length": [
    event({ features: { a: "x".repeat(LIMITS.textLength) } }),
    event({ features: { a: "x".repeat(3e6) } }),
    "65536",
  ],
  "name length": [
    event({ features: { ["x".repeat(256)]: 1 } }),
    event({ features: { ["x".repeat(3e6)]: 1 } }),
    "256 characters",
  ],
  "embedding length": [
    event({ embeddings: { a: Array(16_384).fill(1) } }),
    event({ embeddings: { a: Array(1e6).fill(1) } }),
    "16384",
  ],
  "event size": [
    event({ features: named(60, "x".repeat(60_000)) }),
    event({ extra: Array(9e6).fill([]) }),
    "4 MiB",
  ],
  "events a request": [`${event({})}\n`.repeat(20_000), "{}\n".repeat(1e7), "200000 events"],
  "body size": [event({}).padEnd(LIMITS.bodyBytes), " ".repeat(LIMITS.bodyBytes + 1), "32 MiB"],
};

test.for(Object.entries(EVENTS))("%s", async ([, [within, past, name]]) => {
  expect((await service.post("/v1/predictions", within)).body.rejected).toEqual([]);
  const { status, body } = await service.post("/v1/predictions", past);
  expect([400, 413]).toContain(status);
  expect(body.detail).toContain(name);
});

test("size after decompression", async () => {
  const bomb = Buffer.concat(Array(500).fill(gzipSync(Buffer.alloc(2 ** 24, " "))));
  expect((await service.post("/v1/predictions", bomb, { "content-encoding": "gzip" })).body.detail).toContain(
    "32 MiB",
  );
});

test("columns and categories in a baseline", async () => {
  const upload = (text) => service.request("PUT", "/v1/models/m/baseline", text);
  const wide = Object.keys(named(50_000, 1));
  expect((await upload(`${wide}\n${wide.map(() => 1)}\n`)).body.detail).toMatch(/10,?000/);
  // Past the limit, the rarest categories count as unseen.
  expect((await upload(`id\n${Object.keys(named(300_000, 1)).join("\n")}\n`)).body.rows).toBe(300_000);
});

test("a service that aborts, as it does when out of memory, ends instead of hanging", async () => {
  const other = await startService();
  await other.stop("SIGABRT");
  expect(other.child.signalCode).toBe("SIGABRT");
});
