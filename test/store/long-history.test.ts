import { afterAll, expect, test } from "vitest";
import { DAY, floorTo, HOUR, MINUTE, SECOND } from "../../src/common/time.js";
import { configSchema } from "../../src/config/schema.js";
import { toPredictionRow } from "../../src/ingest/event.js";
import { moment, sql } from "../../src/store/db/sql.js";
import { openStore } from "../../src/store/db/store.js";
import { firstArrival } from "../../src/store/repos/arrivals.js";
import { EventBatch, lastSeenByModel, writeEvents } from "../../src/store/repos/events.js";
import { countUnjoined, sweepLabels } from "../../src/store/repos/label-sweep.js";
import { scratchFolder } from "../support/files.js";

// The engine reads a star in a path as a pattern, so rows take another way into this store.
const store = await openStore(configSchema.parse({ storage: { path: `${scratchFolder()}/a*b` } }).storage);
afterAll(() => store.close());
const database = store.evaluation;
const now = floorTo(Date.now(), SECOND);

async function write(predictions, labels = []) {
  const batch = new EventBatch();
  for (const row of predictions) batch.addPrediction({ version: "", ...row });
  for (const row of labels) batch.addLabel({ label: "1", labelled_at: now, ...row });
  await writeEvents(store.ingest, [batch]);
}

test("every field of an event is stored as its JSON would be", async () => {
  const event = {
    ...{
      model: "all",
      version: 2,
      id: "é".repeat(200),
      timestamp: now + 123,
      prediction: [1, "a"],
      error: "x",
    },
    features: JSON.parse(
      `{"__proto__": 1, "zero": -0, "none": null, "word": "😀", "long": "${"w".repeat(60_000)}"}`,
    ),
    ...{
      attributes: { group: "a" },
      score: { a: 0.1, b: 0.9 },
      latency_ms: 1e-7,
      metrics: { cost: 0.1 + 0.2 },
    },
    ...{ weight: 0, series: "s", target_time: now + DAY, horizon: 3, trace_id: "t", shadow: true },
    ...{ embeddings: { e: Array(16_000).fill(0.1) }, attributions: { zero: -2 } },
  };
  const rows = [0, 1, 2].flatMap((later) =>
    [
      { ...event, timestamp: now + later },
      { model: "all", id: later, score: 0.5 },
    ].map((each) => toPredictionRow(each, { producedAt: 0 }, now)),
  );
  await write(rows);
  await database.run(sql`CREATE TABLE as_json AS predictions`);
  await database.insert(
    "as_json",
    rows.map((row) => JSON.stringify(row)),
  );
  const stored = (table) =>
    database.tuples(sql`SELECT * EXCEPT (received_at) FROM ${table} WHERE model = 'all' ORDER BY ts, id`);
  expect(await stored(sql`predictions`)).toEqual(await stored(sql`as_json`));
  expect(await stored(sql`predictions`)).toHaveLength(6);
});

test("a model is seen last when it was, however long ago", async () => {
  const ages = { busy: 0, daily: DAY, retired: 300 * DAY };
  await write(
    Object.entries(ages).flatMap(([model, age]) =>
      [0, 50 * DAY].map((more) => ({ model, id: "a", ts: now - age - more })),
    ),
  );
  const expected = Object.fromEntries(Object.entries(ages).map(([model, age]) => [model, now - age]));
  expect(Object.fromEntries(await lastSeenByModel(database))).toMatchObject(expected);
  expect([...(await lastSeenByModel(database, "retired"))]).toEqual([["retired", expected.retired]]);
});

test("a first arrival follows older rows that come, and the passing of time", async () => {
  const first = async (since) => (await firstArrival(database, "first", now - since))?.at;
  await write([2, 20].map((days) => ({ model: "first", id: "a", ts: now - days * DAY })));
  expect(await first(28 * DAY)).toBe(now - 20 * DAY);
  await write([{ model: "first", id: "a", ts: now - 25 * DAY }]);
  expect([await first(28 * DAY), await first(10 * DAY), await first(DAY)]).toEqual([
    now - 25 * DAY,
    now - 2 * DAY,
    undefined,
  ]);
});

test("with many older predictions, their labels are counted within the hour, and recent ones at once", async () => {
  const [old, recent] = [now - 100 * DAY, now - HOUR];
  await database.run(sql`
    INSERT INTO predictions (model, id, ts) SELECT 'long', toString(number), ${moment(old)} FROM numbers(100001)`);
  await write(
    [{ model: "long", id: "new", ts: recent }],
    ["5", "new"].map((id) => ({ model: "long", id })),
  );
  const stampedAt = async (time) => {
    await sweepLabels(database, "long", time);
    return (
      await database.tuples(
        sql`SELECT DISTINCT toUnixTimestamp(second) * 1000 AS at FROM label_arrivals ORDER BY at`,
      )
    ).flat();
  };
  expect(await stampedAt(now)).toEqual([recent]);
  expect(await stampedAt(now + 30 * MINUTE)).toEqual([recent]);
  expect(await stampedAt(now + HOUR + 10 * MINUTE)).toEqual([old, recent]);

  const unjoinedBy = (end) => countUnjoined(database, "long", { start: now - HOUR, end });
  expect(await unjoinedBy(now + 10 * MINUTE)).toMatchObject({ labels: 2, unjoined: 0 });
  await write([], [{ model: "long", id: "nobody's" }]);
  expect(await unjoinedBy(now + 2 * HOUR)).toEqual({ labels: 3, unjoined: 1, example: "nobody's" });
});
