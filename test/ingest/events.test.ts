import fc from "fast-check";
import { expect, test } from "vitest";
import { splitEvents } from "../../src/ingest/batch.js";
import { toPredictionRow } from "../../src/ingest/event.js";
import { LIMITS } from "../../src/ingest/limits.js";
import { sql } from "../../src/store/db/sql.js";
import { countDeadLetters } from "../../src/store/repos/dead-letters.js";
import { database, NOW, replica, stored } from "./support.js";

const { intake, records } = await replica();
const send = (texts, kind = "prediction") =>
  intake.accept(
    kind,
    texts.map((text) => ({ bytes: Buffer.from(text), origin: "test" })),
    NOW,
  );
const seeded = { seed: 3, numRuns: 12 };

test("every field of an event is stored, and a resend counts once", async () => {
  const same = {
    model: "fraud",
    version: "7",
    id: "req-81",
    prediction: "fraud",
    score: 0.93,
    latency_ms: 41,
  };
  const maps = {
    attributes: { sex: "F" },
    metrics: { revenue: 0 },
    embeddings: { text: [0.1, 0.4] },
    attributions: { amount: 0.31 },
  };
  const features = { amount: 12.5, country: "DE", returning: true, age: null };
  const event = JSON.stringify({
    ...same,
    ...maps,
    features,
    timestamp: "2026-03-02T10:15:00Z",
    error: null,
    shadow: false,
  });
  expect(await send([event, event])).toEqual({ accepted: 2, rejected: [] });
  expect(await stored("fraud")).toMatchObject([
    {
      ...same,
      ...maps,
      ts: Date.UTC(2026, 2, 2, 10, 15),
      numbers: { amount: 12.5, age: null },
      texts: { country: "DE", returning: "true" },
    },
  ]);
});

test("JSON as pods write it keeps its meaning", async () => {
  await send([
    `{"model":"odd","id":12345678901234567891,"score":"0.5","latency_ms":NaN,"embeddings":{"e":[10000000000000000001]},
      "features":{"a":NaN,"b":-Infinity,"c":{"d":{"e":1}},"__proto__":2,"lone":"x\\ud800","word":"NaN Infinity","n":"3"}}`,
  ]);
  const [row] = await stored("odd");
  expect(row).toMatchObject({
    id: "12345678901234567891",
    score: 0.5,
    latency_ms: null,
    embeddings: { e: [1e19] },
  });
  expect(Object.entries(row.numbers)).toEqual([
    ["a", null],
    ["c.d.e", 1],
    ["__proto__", 2],
  ]);
  expect(row.texts).toEqual({ b: "-Infinity", lone: "x\ufffd", word: "NaN Infinity", n: "3" });
});

test.each([
  "2024-03-02T10:15:00Z",
  "2024-03-02 10:15",
  "2024-03-02T15:45:00+0530",
  "2024-03-02T05:15:00.000-05",
  1709374500,
  "1709374500",
  1709374500000,
  1709374500000000,
  "1709374500000000000",
])("reads the time %s", (timestamp) => {
  expect(toPredictionRow({ model: "m", timestamp }, { producedAt: 0 }, NOW).ts).toBe(
    Date.UTC(2024, 2, 2, 10, 15),
  );
});

const nested = (depth) => `${'{"a":'.repeat(depth)}1${"}".repeat(depth)}`;
const wide = JSON.stringify({ ...Array(LIMITS.entries + 1).fill(1) });

test.each(
  [
    ['"timestamp":"2024-02-30"', "is not an ISO 8601 time"],
    ['"timestamp":-1', "since 1970"],
    ['"timestamp":"9999-01-01"', "limit of 1d"],
    ['"score":"high"', 'score must be a number, not "high"'],
    ['"embeddings":{"e":[1e300]}', "fit 32 bits"],
    [`"id":"${"x".repeat(257)}"`, "id is longer than the limit of 256"],
    [`"features":{"${"x".repeat(257)}":1}`, "name longer than the limit of 256"],
    [`"prediction":"${"x".repeat(65_537)}"`, "limit of 65536 characters"],
    [`"features":${wide}`, "limit of 5000 entries"],
    [`"features":${nested(100_000)}`, "limit of 8 levels"],
    [`"prediction":${nested(100_000)}`, "limit of 8 levels"],
    [`"embeddings":{"e":[${Array(16_385).fill(1)}]}`, "limit of 16384 numbers"],
    [`"extra":"${"x".repeat(LIMITS.eventBytes)}"`, "limit of 4 MiB"],
  ].map(([fields, reason]) => ({ fields, reason })),
)("refuses by name: $reason", async ({ fields, reason }) => {
  const { rejected } = await send([`{"model":"m",${fields}}`]);
  expect(rejected).toEqual([{ index: 0, reason: expect.stringContaining(reason) }]);
});

test("equal bad events are one letter only when they carry an id", async () => {
  const [bare, named] = ['{"model":"twins","score":"x"}', '{"model":"twins","id":1,"score":"x"}'];
  await send([bare, bare, named, named]);
  expect(await countDeadLetters(database, { models: ["twins"] })).toBe(3);
});

test("a batch that is written in parts loses nothing", async () => {
  const note = "x".repeat(60_000);
  const events = Array.from({ length: 300 }, (_, id) =>
    JSON.stringify({ model: "long", id, features: { note } }),
  );
  expect((await send(events)).accepted).toBe(300);
  expect(await stored("long")).toHaveLength(300);
});

test("a transport's impossible time is replaced by the clock's", async () => {
  const events = [-1, Number.NaN, 1e300].map((producedAt) => ({
    value: { model: "clock" },
    origin: "",
    producedAt,
  }));
  await intake.accept("prediction", events, NOW);
  expect((await stored("clock")).map(({ ts }) => ts)).toEqual([NOW, NOW, NOW]);
});

test("times from 1970 on are stored to the millisecond", async () => {
  const times = [0, 1, 999, 86_400_000, 4e9, 99_999_999_999, NOW];
  await send(times.map((time, id) => JSON.stringify({ model: "early", id, timestamp: new Date(time) })));
  expect((await stored("early")).map(({ ts }) => ts)).toEqual(times);
});

test("any array is split into its elements, however it is laid out", () => {
  fc.assert(
    fc.property(fc.array(fc.jsonValue({ stringUnit: "binary" })), fc.constantFrom(0, 2), (values, indent) => {
      const parts = splitEvents(Buffer.from(JSON.stringify(values, null, indent)));
      expect(parts.map((part) => JSON.stringify(JSON.parse(part.toString())))).toEqual(
        values.map((value) => JSON.stringify(value)),
      );
    }),
    { seed: 3, numRuns: 300 },
  );
});

const text = fc.oneof(
  fc.string({ unit: "binary" }),
  fc.constantFrom("", "__proto__", "\0", "\ud800", "\\", "'", "1e999", "\n"),
);
const scalar = fc.oneof(text, fc.double(), fc.maxSafeInteger(), fc.boolean(), fc.constant(null));
const anything = fc.oneof(scalar, fc.jsonValue({ maxDepth: 3 }));
const mostly = (usual) => fc.oneof({ arbitrary: usual, weight: 15 }, { arbitrary: anything, weight: 1 });
const mapOf = (value) => mostly(fc.dictionary(text, value, { maxKeys: 4 }));
const anyEvent = fc.record(
  {
    model: mostly(text),
    version: mostly(text),
    id: mostly(text),
    label: scalar,
    prediction: anything,
    error: anything,
    timestamp: mostly(fc.integer({ min: NOW - 1e10, max: NOW })),
    features: mapOf(anything),
    attributes: mapOf(scalar),
    metrics: mapOf(fc.double()),
    attributions: mapOf(fc.double()),
    score: mapOf(fc.double()),
    latency_ms: mostly(fc.double()),
    embeddings: mapOf(fc.array(fc.float({ noNaN: true }))),
  },
  { requiredKeys: ["model", "id"] },
);

test("whatever passes validation can be inserted, and whatever does not is kept", async () => {
  const count = async () =>
    (
      await database.tuples(
        sql`SELECT (SELECT sum(writes) FROM arrivals), (SELECT count() FROM dead_letters FINAL)`,
      )
    )[0];
  let [good, serial] = [0, 0];
  await fc.assert(
    fc.asyncProperty(fc.array(anyEvent, { minLength: 150, maxLength: 150 }), async (events) => {
      const envelopes = events.map((event) => ({
        bytes: Buffer.from(JSON.stringify(event)),
        origin: "",
        id: `e${serial++}`,
      }));
      const [rows, letters] = await count();
      const { accepted, rejected } = await intake.accept("prediction", envelopes, NOW);
      expect(await count()).toEqual([rows + accepted, letters + rejected.length]);
      const labels = await intake.accept("label", envelopes, NOW);
      expect(
        [...rejected, ...labels.rejected].filter(({ reason }) => reason.startsWith("cannot be read")),
      ).toEqual([]);
      good += accepted;
    }),
    { ...seeded, endOnFailure: true },
  );
  expect(good).toBeGreaterThan(500);
});

test("no platform's record, however misshapen, fails without a named cause", async () => {
  const tensor = fc.record({
    name: text,
    datatype: text,
    shape: mostly(fc.array(fc.integer({ min: -1, max: 3 }), { maxLength: 3 })),
    data: mostly(fc.array(anything, { maxLength: 4 })),
  });
  const body = fc.oneof(
    anything,
    fc.dictionary(
      fc.constantFrom(
        "instances",
        "inputs",
        "outputs",
        "predictions",
        "dataframe_split",
        "dataframe_records",
      ),
      fc.oneof(
        anything,
        fc.array(anything),
        fc.array(tensor),
        fc.record({ columns: anything, data: fc.array(anything) }),
      ),
    ),
  );
  const side = fc.record({
    encoding: fc.constantFrom("CSV", "JSON", "BASE64"),
    data: fc.oneof(
      text,
      body.map((each) => JSON.stringify(each)),
    ),
    observedContentType: anything,
  });
  const record = fc.oneof(
    fc.tuple(fc.constant("kserve"), fc.record({ request: body, response: body })),
    fc.tuple(fc.constant("mlflow"), body),
    fc.tuple(
      fc.constant("sagemaker"),
      fc.record({ captureData: fc.record({ endpointInput: side, endpointOutput: side }) }),
    ),
  );
  const envelopes = fc.sample(record, { seed: 3, numRuns: 2000 }).map(([format, value]) => ({
    format,
    model: "iris",
    origin: "",
    bytes: Buffer.from(JSON.stringify(value)),
  }));
  const { rejected } = await records.accept("prediction", envelopes, NOW);
  expect(rejected.length).toBeGreaterThan(100);
  expect(rejected.filter(({ reason }) => reason.startsWith("cannot be read"))).toEqual([]);
});
