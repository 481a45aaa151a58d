import { mkdirSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterEach, describe, expect, test } from "vitest";
import { DAY, floorTo, HOUR, MINUTE, SECOND } from "../../src/common/time.js";
import { DEFAULT_MODEL } from "../../src/config/model.js";
import { storageSchema } from "../../src/config/storage.js";
import { readTable } from "../../src/files/read.js";
import { EmbeddedEngine } from "../../src/store/db/engine.js";
import { identifier, sql } from "../../src/store/db/sql.js";
import { openStore } from "../../src/store/db/store.js";
import { profileTable } from "../../src/store/profile/profile-table.js";
import { countPredictions, EventBatch, writeEvents, writesByHour } from "../../src/store/repos/events.js";
import { summariseSpan } from "../../src/store/repos/summaries.js";
import { scratchFolder, writeScratch } from "../support/files.js";
import { eventually, startService } from "../support/service.js";

let store = null;
afterEach(() => store?.close());

async function open(path, retention = {}) {
  await store?.close();
  store = await openStore(storageSchema.parse({ path, retention }));
}

const daysAgo = (days) => Math.floor((Date.now() - days * DAY) / SECOND);
const insert = (table, rows) =>
  store.ingest.insert(
    table,
    rows.map((row) => JSON.stringify(row)),
  );

/** A new period reaches stored rows in the background. */
const rewritten = () =>
  eventually(
    async () =>
      (await store.queries.tuples(sql`SELECT 1 FROM system.mutations WHERE NOT is_done`)).length === 0,
  );

/** What is left after the merge that would otherwise happen in the background. */
async function survivors(table, column) {
  await store.queries.run(sql`OPTIMIZE TABLE ${identifier(table)} FINAL`);
  const rows = await store.queries.tuples(
    sql`SELECT ${identifier(column)} FROM ${identifier(table)} ORDER BY 1`,
  );
  return rows.flat();
}

describe("retention", () => {
  test("each table keeps its rows for its own period", async () => {
    await open(scratchFolder(), { events: "3d", labels: "6d", dead_letters: "9d", findings: "12d" });
    for (const [table, key, time, days] of [
      ["predictions", "id", "received_at", 3],
      ["labels", "id", "received_at", 6],
      ["dead_letters", "id", "received_at", 9],
      ["findings", "subject", "stored_at", 12],
      ["posted_metrics", "name", "received_at", 12],
    ]) {
      await insert(table, [
        { [key]: "old", [time]: daysAgo(days + 1) },
        { [key]: "young", [time]: daysAgo(days - 1) },
      ]);
      expect(await survivors(table, key), table).toEqual(["young"]);
    }
  });

  test("closed records expire, deliveries first, and open ones never", async () => {
    await open(scratchFolder());
    const record = (id, kind, open, days) => ({ id, kind, open, changed_at: daysAgo(days) });
    await insert("state", [
      record("a: sent lately", "delivery", false, 29),
      record("b: sent long ago", "delivery", false, 31),
      record("c: closed", "incident", false, 729),
      record("d: closed long ago", "incident", false, 731),
      record("e: still firing", "alert", true, 2000),
    ]);
    expect(await survivors("state", "id")).toEqual(["a: sent lately", "c: closed", "e: still firing"]);
  });

  test.each(["arrivals", "label_arrivals"])(
    "%s outlast their summaries and a backfill's rows, but not for ever",
    async (table) => {
      await open(scratchFolder());
      const midnight = (days) => floorTo(daysAgo(days), DAY / SECOND);
      const day = (model, days) => ({ model, seconds: DAY / SECOND, start: midnight(days) });
      await insert("summaries", [day("kept", 399), day("gone", 402)]);
      const stamp = (model, days, received) => ({
        model,
        writes: 1,
        second: midnight(days),
        received_at: daysAgo(received),
      });
      await insert(table, [stamp("kept", 400, 400), stamp("gone", 403, 403), stamp("backfill", 900, 29)]);
      expect(await survivors("summaries", "model")).toEqual(["kept"]);
      expect(await survivors(table, "model")).toEqual(["backfill", "kept"]);
    },
  );

  test("a shorter period reaches stored rows, and their summary survives them", async () => {
    const path = scratchFolder();
    await open(path);
    const table = await readTable(store.files, writeScratch("train.csv", "x\n1.5\n2.5\n3.5\n"), {});
    const { plan } = await profileTable(store.uploads, table, DEFAULT_MODEL);
    await table.drop();
    const start = floorTo(Date.now() - 10 * DAY, HOUR);
    const batch = new EventBatch();
    for (const x of [1, 2, 3, 4]) {
      const identity = { model: "m", version: "", id: `e${x}`, ts: start + x * SECOND };
      batch.addPrediction({ ...identity, numbers: { x } });
    }
    await writeEvents(store.ingest, [batch]);
    await store.ingest.run(sql`
      INSERT INTO predictions SELECT * REPLACE (toDateTime(${daysAgo(10)}) AS received_at) FROM predictions`);
    await store.ingest.run(sql`OPTIMIZE TABLE predictions FINAL`);
    const summarise = () =>
      summariseSpan(store.evaluation, { model: "m", version: "", plan }, { start, end: start + HOUR });
    const summary = await summarise();
    expect(summary.rows).toBe(4);

    await open(path, { events: "7d" });
    await rewritten();
    expect(await store.queries.tuples(sql`SELECT count() FROM predictions`)).toEqual([[0]]);
    expect(await survivors("arrivals", "writes")).toHaveLength(4);
    expect(await summarise()).toEqual(summary);
  });

  test.each([HOUR, DAY])(
    "a late event does not wipe out the summary of %i ms of expired rows",
    async (width) => {
      await open(scratchFolder());
      const table = await readTable(store.files, writeScratch("train.csv", "x\n1.5\n2.5\n3.5\n"), {});
      const { plan } = await profileTable(store.uploads, table, DEFAULT_MODEL);
      await table.drop();
      const start = floorTo(Date.now() - 10 * DAY, DAY);
      const rowsAfter = async (...values) => {
        const batch = new EventBatch();
        for (const x of values)
          batch.addPrediction({
            model: "m",
            version: "",
            id: `e${x}`,
            ts: start + x * 5 * MINUTE,
            numbers: { x },
          });
        await writeEvents(store.ingest, [batch]);
        const span = { start, end: start + width };
        return (await summariseSpan(store.evaluation, { model: "m", version: "", plan }, span)).rows;
      };
      expect([await rowsAfter(1, 2, 3), await rowsAfter(3, 4)]).toEqual([3, 4]);
      await store.queries.run(sql`TRUNCATE TABLE predictions`);
      await store.queries.run(sql`DELETE FROM summaries WHERE seconds < 3600`);
      expect([await rowsAfter(4), await rowsAfter()]).toEqual([4, 4]);
      // A fuller backfill is believed.
      expect(await rowsAfter(1, 2, 3, 4, 5)).toBe(5);
    },
  );

  test("a longer period saves rows that the old one would have dropped", async () => {
    const path = scratchFolder();
    await open(path, { labels: "2d" });
    await insert("labels", [{ id: "a", received_at: daysAgo(1) }]);
    await open(path, { labels: "20d" });
    await rewritten();
    const expiry = sql`SELECT toUnixTimestamp(delete_ttl_info_max) FROM system.parts WHERE table = 'labels' AND active`;
    expect((await store.queries.tuples(expiry))[0][0]).toBeGreaterThan(daysAgo(-18));
  });
});

test.for(["it's $& é [1]", "{a,b}* ?", "a\\b.gz", "a.zip :: b"])(
  "a large insert is whole, and leaves no file, in a folder called %s",
  async (name) => {
    const path = join(scratchFolder(), name);
    mkdirSync(join(path, ".driftwarden-inserts"), { recursive: true });
    writeFileSync(join(path, ".driftwarden-inserts", "left-by-a-crash"), "{}");
    await open(path);
    const labels = Array.from({ length: 9000 }, (_, id) => ({
      model: "m",
      id: `${id}`,
      label: "é FORMAT '",
    }));
    await insert("labels", labels);
    await expect(insert("labels", [...labels, { labelled_at: "never" }])).rejects.toThrow(/labelled_at/);
    expect(await store.queries.tuples(sql`SELECT label, count() FROM labels GROUP BY label`)).toEqual([
      ["é FORMAT '", 9000],
    ]);
    expect(readdirSync(path, { recursive: true }).filter((each) => /inserts./.test(each))).toEqual([]);
    const table = await readTable(store.files, writeScratch("rows.csv", "x\n1\n2\n"));
    await table.drop();
    expect(table.rows).toBe(2);
  },
);

test("a version's writes are counted by clock hour, within the span", async () => {
  await open(scratchFolder());
  const [batch, start] = [new EventBatch(), floorTo(Date.now() - DAY, HOUR)];
  for (const [version, minute] of [
    ["1", 5],
    ["1", 40],
    ["2", 50],
    ["1", 130],
    ["1", 131],
    ["1", 190],
  ])
    batch.addPrediction({ model: "m", version, id: "", ts: start + minute * MINUTE });
  await writeEvents(store.ingest, [batch]);
  const hours = await writesByHour(store.queries, "m", "1", {
    start: start + 30 * MINUTE,
    end: start + 3 * HOUR,
  });
  expect(hours).toEqual(
    new Map([
      [start, 1],
      [start + 2 * HOUR, 2],
    ]),
  );
});

test.for([10, 5000])("events repeated within one insert of %i count once", async (count) => {
  await open(scratchFolder());
  const [batch, ts] = [new EventBatch(), floorTo(Date.now(), HOUR)];
  for (let index = 0; index < count; index++)
    batch.addPrediction({ model: "m", version: "", id: `e${index >> 1}`, ts, numbers: { x: index } });
  await writeEvents(store.ingest, [batch]);
  const series = { model: "m", version: "", plan: { columns: [] } };
  expect((await summariseSpan(store.queries, series, { start: ts, end: ts + HOUR })).rows).toBe(count / 2);
  expect(await countPredictions(store.queries, ["m"])).toEqual(new Map([["m", count / 2]]));
  // Settings of an embedded statement can outlive it.
  expect(await store.ingest.tuples(sql`SELECT getSetting('optimize_on_insert')`)).toEqual([[true]]);
});

test("a second process on the same folder is told why it cannot start", async () => {
  const path = scratchFolder();
  await open(path);
  await expect(startService({ storage: { path } })).rejects.toThrow(/with 2: .*Only one process can use it/s);
});

test("a folder that cannot be made is not blamed on another process", async () => {
  await expect(open(writeScratch("file", ""))).rejects.toThrow("as the store's folder");
});

test("a table in memory outlives the connection that made it", async () => {
  const engine = EmbeddedEngine.scratch();
  const first = await engine.connect();
  await first.run(sql`CREATE TABLE held ENGINE = Memory AS SELECT 7 AS x`);
  await engine.disconnect(first);
  const rows = await (await engine.connect()).tuples(sql`SELECT x FROM held`);
  await engine.close();
  expect(rows).toEqual([[7]]);
});
