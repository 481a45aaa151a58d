import fc from "fast-check";
import { afterAll, expect, test } from "vitest";
import { Random } from "../../src/common/random.js";
import { floorTo, HOUR, MINUTE } from "../../src/common/time.js";
import { modelSchema } from "../../src/config/model.js";
import { configSchema } from "../../src/config/schema.js";
import { readTable } from "../../src/files/read.js";
import { toPredictionRow } from "../../src/ingest/event.js";
import { Database } from "../../src/store/db/database.js";
import { sql } from "../../src/store/db/sql.js";
import { openStore } from "../../src/store/db/store.js";
import { summariseSlices } from "../../src/store/measure/summarise.js";
import { profileTable } from "../../src/store/profile/profile-table.js";
import { EventBatch, writeEvents } from "../../src/store/repos/events.js";
import { summariseSpan } from "../../src/store/repos/summaries.js";
import { eventSource } from "../../src/store/sources/event-source.js";
import { mergeSummaries } from "../../src/summary/merge.js";
import { asEffectiveRows } from "../../src/summary/weights.js";
import { scratchFolder, writeScratch } from "../support/files.js";

const store = await openStore(configSchema.parse({ storage: { path: scratchFolder() } }).storage);
afterAll(() => store.close());

const random = new Random(1);
const training = Array.from({ length: 2000 }, () => {
  const x = random.normal(0, 1);
  const cells = [x, x + random.normal(0, 0.2), random.pick(["a", "b", "é"]), random.pick(["yes", "no"])];
  return [...cells, random.pick(["on", "off"]), random.next(), random.normal(40, 5)].join();
});
const table = await readTable(
  store.files,
  writeScratch("train.csv", ["x,y,kind,flag,answer,score,ms", ...training].join("\n")),
);
const columns = { prediction: "answer", score: "score", latency: "ms" };
const { plan } = await profileTable(store.uploads, table, modelSchema.parse({ columns }));
await table.drop();

const start = floorTo(Date.now() - 2 * HOUR, HOUR);
const span = { start, end: start + 3 * MINUTE };

async function send(model, events) {
  const batch = new EventBatch();
  for (const [at, event] of events.entries()) {
    const timestamp = start + ((at * 7919) % (3 * MINUTE));
    batch.addPrediction(
      toPredictionRow({ model, id: at, timestamp, ...event }, { producedAt: 0 }, Date.now()),
    );
  }
  await writeEvents(store.ingest, [batch]);
}

/** Sums are added up in another order. */
function rounded(value) {
  if (value === undefined) return value;
  if (typeof value === "number") return Number(value.toPrecision(9)) + 0;
  if (value instanceof Float64Array) return Array.from(value, (cell) => Math.round(cell * 1e8) + 0).join();
  if (value instanceof Map) return new Map([...value].map(([key, part]) => [key, rounded(part)]));
  return Object.fromEntries(Object.entries(value).map(([key, part]) => [key, rounded(part)]));
}

test("a few rows are counted just as the engine counts them", async () => {
  expect(plan.correlation?.pairs).toHaveLength(1);
  const onGrid = plan.columns[0].grid.filter((point) => Math.abs(point) < 10);
  const number = fc.oneof(
    fc.integer({ min: -9e4, max: 9e4 }).map((n) => n / 1e4),
    fc.constantFrom(null, -0, ...onGrid),
  );
  const word = fc.constantFrom(
    "a",
    "b",
    "é",
    "yes",
    "No",
    "TRUE",
    true,
    1,
    "1.0",
    "2.50",
    "",
    "null",
    null,
    "new",
  );
  const odd = fc.constantFrom(
    "1.5",
    " 2",
    "NA",
    "inf",
    "nan",
    "1e2",
    "true",
    "oops",
    " a ",
    "\u00a0a",
    0.25,
    1e21,
    [1],
  );
  const events = (...extra) => {
    const features = {
      x: fc.oneof(number, ...extra),
      y: number,
      kind: fc.oneof(word, ...extra),
      flag: word,
      other: word,
    };
    const event = {
      features: fc.record(features, { requiredKeys: [] }),
      attributes: fc.record({ kind: word, x: number }, { requiredKeys: [] }),
      prediction: fc.constantFrom("on", "off", "maybe", null),
      score: fc.constantFrom(0.25, 0.9, null, ...(extra.length > 0 ? [[0.2, 0.8]] : [])),
      latency_ms: fc.constantFrom(0, -1, 12, 40.5, 1e19, null),
      error: fc.constantFrom(null, null, "timeout"),
      shadow: fc.boolean(),
    };
    return fc.array(fc.record(event, { requiredKeys: [] }), { minLength: 5, maxLength: 40, size: "max" });
  };
  const cases = [
    ...fc.sample(events(), { seed: 1, numRuns: 4 }),
    ...fc.sample(events(odd), { seed: 2, numRuns: 8 }),
  ];
  cases.push(
    [{ features: { x: 1 }, weight: 3 }, { features: { x: 2 } }],
    [{ features: { kind: "k".repeat(9000) } }],
  );
  await Promise.all(
    cases.map(async (some, index) => {
      const model = `mixed-${index}`;
      await send(model, some);
      const minutes = await summariseSlices(
        store.evaluation,
        plan,
        eventSource(model),
        sql`toInt64(toStartOfMinute(ts))`,
      );
      const expected = rounded(
        asEffectiveRows(mergeSummaries([...minutes.values()].map((each) => each.get("")))),
      );
      const counted = () => summariseSpan(store.evaluation, { model, version: "", plan }, span);
      expect(rounded(await counted()), model).toEqual(expected);
      expect(rounded(await counted()), `${model}, as stored`).toEqual(expected);
    }),
  );
});

test("many models take no more statements than one, and each gets its own rows", async () => {
  const sent = [];
  const database = new Database({
    async send(query, data) {
      sent.push(query);
      if (data !== undefined) return "";
      const rows = await store.queries.tuples({ text: query.replace(/\nFORMAT \w+$/, "") });
      return rows.map((row) => `${JSON.stringify(row)}\n`).join("");
    },
  });
  const models = Array.from({ length: 10 }, (_, index) => `m'${index}`);
  for (const [index, model] of models.entries())
    await send(model, Array(index + 1).fill({ features: { x: 1 } }));
  const rowsOf = async (model) =>
    (await summariseSpan(database, { model, version: "", plan }, { start, end: start + HOUR })).rows;
  await rowsOf(models[0]);
  const alone = sent.splice(0).length;
  expect(await Promise.all(models.map(rowsOf))).toEqual(models.map((_, index) => index + 1));
  expect(sent).toHaveLength(alone);
});

test("one key's fault fails no other that shared its statement", async () => {
  const ask = (key) =>
    store.queries.sharedTuples(
      [key],
      (keys) => sql`SELECT key, toUInt8(key) FROM (SELECT arrayJoin(array${keys}) AS key)`,
    );
  expect(await Promise.allSettled(["1", "x", "3"].map(ask))).toMatchObject([
    { value: [[1]] },
    { status: "rejected" },
    { value: [[3]] },
  ]);
});
