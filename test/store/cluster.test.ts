import { once } from "node:events";
import { createServer } from "node:net";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { storageSchema } from "../../src/config/storage.js";
import { statementsFor } from "../../src/store/db/cluster.js";
import { sql } from "../../src/store/db/sql.js";
import { openStore } from "../../src/store/db/store.js";
import { labelledEvents } from "../../src/store/repos/labels.js";
import { startClickHouseFront } from "../support/clickhouse-front.js";
import { toCsv, writeScratch } from "../support/files.js";
import { eventually, startService } from "../support/service.js";

const layout = { database: "dw", cluster: "main" };
const rewritten = (statement) =>
  statementsFor(statement, layout).map(({ text }) => text.replace(/\s+/g, " "));

test("an event table is sharded by model and id, behind its own name", () => {
  const table = "CREATE TABLE IF NOT EXISTS labels (id String) ENGINE = ReplacingMergeTree(at) ORDER BY (id)";
  expect(rewritten(`${table} SETTINGS a = 1`)).toEqual([
    "CREATE TABLE IF NOT EXISTS `dw`.`labels_local` ON CLUSTER 'main' (id String) " +
      "ENGINE = ReplicatedReplacingMergeTree('/clickhouse/tables/main/{shard}/dw/labels_local', '{replica}', at) " +
      "ORDER BY (id) SETTINGS a = 1, replicated_deduplication_window = 0",
    "CREATE TABLE IF NOT EXISTS `dw`.`labels` ON CLUSTER 'main' (id String) " +
      "ENGINE = Distributed('main', 'dw', 'labels_local', cityHash64(model, id))",
  ]);
});

test.each([
  ["MergeTree", "ReplicatedMergeTree", ""],
  ["MergeTree()", "ReplicatedMergeTree", ""],
  ["SummingMergeTree((a, b))", "ReplicatedSummingMergeTree", ", (a, b)"],
])("any other table is whole on every node: %s", (engine, replicated, parameters) => {
  expect(rewritten(`CREATE TABLE IF NOT EXISTS notes (id String) ENGINE = ${engine} ORDER BY (id)`)).toEqual([
    "CREATE TABLE IF NOT EXISTS `dw`.`notes` ON CLUSTER 'main' (id String) " +
      `ENGINE = ${replicated}('/clickhouse/tables/main/all/dw/notes', '{shard}-{replica}'${parameters}) ` +
      "ORDER BY (id) SETTINGS replicated_deduplication_window = 0",
  ]);
});

test("a new column reaches both tables, a TTL only the stored one, and the rest is refused", () => {
  const tablesOf = (change) => rewritten(`ALTER TABLE labels ${change}`).map((text) => text.split("`")[3]);
  expect(tablesOf("ADD COLUMN IF NOT EXISTS note String")).toEqual(["labels_local", "labels"]);
  expect(tablesOf("MODIFY TTL received_at")).toEqual(["labels_local"]);
  expect(() => rewritten("CREATE VIEW v AS SELECT 1")).toThrow("no form for a cluster");
});

// The engine takes a node on its own port for itself, and so never connects to it.
const ownPort = createServer((socket) => socket.destroy());
afterAll(() => ownPort.close());
const definitions = [];
let front = null;
let service = null;

/** The engine has no Keeper, so that much of each statement is taken out again before it runs. */
const withoutKeeper = (statement) =>
  statement.replace(" ON CLUSTER 'main'", "").replace(/Replicated(\w+)\('[^']+', '[^']+'(?:, )?/, "$1(");

beforeAll(async () => {
  await once(ownPort.listen(0, "127.0.0.1"), "listening");
  const { port } = ownPort.address();
  front = await startClickHouseFront({
    config: `<clickhouse><tcp_port>${port}</tcp_port><remote_servers><main><shard>
      <internal_replication>true</internal_replication>
      <replica><host>127.0.0.1</host><port>${port}</port></replica>
    </shard></main></remote_servers></clickhouse>`,
  });
  front.intercept((query, response) => {
    if (!query.includes("ON CLUSTER")) return false;
    definitions.push(query);
    return front.query(withoutKeeper(query), "default").then(
      () => response.end(),
      ({ message }) => response.writeHead(500).end(message),
    );
  });
  const baseline = writeScratch("train.csv", toCsv(Array.from({ length: 1000 }, (_, x) => ({ x }))));
  service = await startService({
    storage: { url: front.url, cluster: "main" },
    models: {
      m: {
        baseline,
        warm_up: "0s",
        schedule: "* * * * * *",
        window: "10m",
        delay: "0s",
      },
    },
  });
});

test("the engine's parser accepts every statement sent to a cluster, and no table is left out", async () => {
  for (const statement of definitions) {
    const [{ text }] = await front.query(sql`SELECT formatQuerySingleLine(${statement}) AS text`.text);
    expect(text).toContain("ON CLUSTER main");
  }
  const tables = await front.query("SELECT name, engine FROM system.tables WHERE database = 'driftwarden'");
  expect(definitions.filter((text) => /ENGINE = (Replicated|Distributed)/.test(text))).toHaveLength(
    tables.length,
  );
  expect(tables).toContainEqual({ name: "predictions", engine: "Distributed" });
});

test("the service finds drift and joins labels through Distributed tables, counting resends once", async () => {
  const timestamp = new Date(Date.now() - 5000).toISOString();
  const events = Array.from({ length: 500 }, (_, id) => ({
    model: "m",
    id: `e${id}`,
    timestamp,
    features: { x: 700 + id / 2 },
  }));
  for (const batch of [events, events.slice(100)])
    expect((await service.post("/v1/predictions", batch)).status).toBe(200);
  const finding = await eventually(async () =>
    (await service.get("/v1/models/m")).findings?.find((each) => each.detector === "drift" && each.rows > 0),
  );
  expect(finding).toMatchObject({ subject: "x", status: "critical", rows: 500 });

  await service.post("/v1/labels", { model: "m", id: "e107", label: "yes" });
  const store = await openStore(storageSchema.parse({ url: front.url, cluster: "main" }));
  onTestFinished(() => store.close());
  const { from, answers } = labelledEvents("m", sql`1`);
  const labelled = sql`SELECT id, ${answers.label.text} AS label FROM ${from} WHERE label != ''`;
  expect(await store.queries.tuples(labelled)).toEqual([["e107", "yes"]]);
  expect(service.logs.filter(({ error }) => error)).toEqual([]);
});

test("a cluster's database cannot be opened as one node's", async () => {
  await expect(startService({ storage: { url: front.url } })).rejects.toThrow(
    "was created with storage.cluster",
  );
});
