import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { afterEach, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { parseConfig } from "../../src/config/load.js";
import { storageSchema } from "../../src/config/storage.js";
import { sql } from "../../src/store/db/sql.js";
import { openStore } from "../../src/store/db/store.js";
import { StoreUnavailable } from "../../src/store/db/unavailable.js";
import { startClickHouseFront } from "../support/clickhouse-front.js";
import { scratchFolder, toCsv, writeScratch } from "../support/files.js";
import { eventually, startService } from "../support/service.js";

const login = { username: "warden", password: "pä55:w0rd€" };
const front = await startClickHouseFront(login);
afterEach(() => {
  front.setReachable(true);
  front.setFrozen(false);
  front.setDelay(0);
  front.intercept(undefined);
});

async function open(storage = {}) {
  const store = await openStore(storageSchema.parse({ url: front.url, ...login, ...storage }));
  onTestFinished(() => store.close());
  return store;
}

const event = (id) => ({ model: "m", id, timestamp: new Date().toISOString(), features: { x: 1 } });

describe("the service on a server", () => {
  let service = null;
  beforeAll(async () => {
    const baseline = writeScratch("train.csv", toCsv(Array.from({ length: 200 }, (_, x) => ({ x }))));
    service = await startService({ storage: { url: front.url, ...login }, models: { m: { baseline } } });
  });

  test("stores its baseline and events there, and counts a resend once", async () => {
    const first = event("a");
    await service.post("/v1/predictions", [first, event("b")]);
    await service.post("/v1/predictions", first);
    expect(await front.query("SELECT id FROM predictions FINAL ORDER BY id")).toEqual([
      { id: "a" },
      { id: "b" },
    ]);
    expect(await front.query("SELECT count() AS n FROM baseline_rows")).toEqual([{ n: 200 }]);
    expect(await service.get("/v1/models/m")).toMatchObject({ predictions: 2 });
  });

  test.each([
    ["resets connections", (down) => front.setReachable(!down)],
    ["never answers", (down) => front.setFrozen(down)],
  ])("answers 503 while it %s, and then recovers", async (id, setDown) => {
    const statuses = async () => {
      const reads = ["/readyz", "/v1/models", "/v1/alerts", "/healthz"].map((path) =>
        service.request("GET", path),
      );
      return (await Promise.all([service.post("/v1/predictions", event(id)), ...reads])).map(
        ({ status }) => status,
      );
    };
    setDown(true);
    expect(await statuses()).toEqual([503, 503, 503, 503, 200]);
    setDown(false);
    await eventually(async () => (await statuses()).every((status) => status === 200));
    expect(await front.query(`SELECT DISTINCT id FROM predictions WHERE id = '${id}'`)).toEqual([{ id }]);
  });

  test("keeps the password out of its log, even when a proxy quotes it", async () => {
    front.intercept((_, response, { headers }) =>
      response.writeHead(502).end(`Bad gateway: ${headers.authorization} ${login.password}`),
    );
    expect((await service.request("GET", "/v1/models")).status).toBe(503);
    await eventually(() => JSON.stringify(service.logs).includes("Bad gateway: Basic *** ***"));
    expect(JSON.stringify(service.logs)).not.toContain(login.password);
    expect(await service.stop()).toBe(0);
  });
});

describe("statements", () => {
  const late = "Code: 241. DB::Exception: Memory limit exceeded. (MEMORY_LIMIT_EXCEEDED)";

  test.each([
    ["below the rows", `[1]\n${late}\n`],
    [
      "in an exception block",
      `[1]\n\r\n__exception__\r\nabcdefgh\r\n${late}\n73 abcdefgh\r\n__exception__\r\n`,
    ],
    ["alone", late],
  ])("an error that follows status 200 %s is a failure", async (_, body) => {
    const { queries } = await open();
    front.intercept((_query, response) => response.end(body));
    await expect(queries.tuples(sql`SELECT 1`)).rejects.toThrow("Memory limit exceeded");
    await expect(queries.run(sql`SELECT 1`)).rejects.toThrow(StoreUnavailable);
    await expect(queries.insert("labels", ["{}"])).rejects.toThrow(StoreUnavailable);
  });

  test("the same words in a value are only a value", async () => {
    const { queries } = await open();
    expect(await queries.tuples(sql`SELECT ${`\n${late}`}`)).toEqual([[`\n${late}`]]);
  });

  test("neither half an answer nor a proxy's page is taken for success", async () => {
    const { queries } = await open();
    front.intercept((_, response) => response.write("[1]\n", () => response.destroy()));
    await expect(queries.tuples(sql`SELECT 1`)).rejects.toThrow(StoreUnavailable);
    front.intercept((_, response) => response.end("<h1>Back soon</h1>"));
    await expect(queries.insert("labels", ["{}"])).rejects.toThrow(StoreUnavailable);
    await expect(queries.tuples(sql`SELECT 1`)).rejects.toThrow(StoreUnavailable);
  });

  test("a faulty statement is not an outage", async () => {
    const { queries } = await open();
    await expect(queries.run(sql`SELECT * FROM absent`)).rejects.toMatchObject({ type: "UNKNOWN_TABLE" });
  });

  test("a slow one is waited for, up to the timeout", async () => {
    const [patient, hasty] = [await open(), await open({ timeout: "1s" })];
    front.setDelay(2500);
    await Promise.all([
      expect(patient.queries.tuples(sql`SELECT 1`)).resolves.toEqual([[1]]),
      expect(hasty.queries.tuples(sql`SELECT 1`)).rejects.toThrow("no answer in 1s"),
    ]);
  });

  test("an insert that meets another's quorum is sent again", async () => {
    const { ingest } = await open();
    const busy = "Code: 286. DB::Exception: Another quorum insert. (UNSATISFIED_QUORUM_FOR_PREVIOUS_WRITE)";
    let refusals = 2;
    front.intercept((_, response) => refusals-- > 0 && response.writeHead(500).end(busy));
    await ingest.insert("labels", ['{"model":"quorum"}']);
    expect(await front.query("SELECT count() AS n FROM labels WHERE model = 'quorum'")).toEqual([{ n: 1 }]);
  });
});

describe("what a server does unless it is told otherwise", () => {
  const settingsOf = (request) => Object.fromEntries(new URL(request.url, front.url).searchParams);

  test("without a cluster, too, a read waits for the writes before it", async () => {
    const { queries } = await open();
    const names = ["insert_quorum", "insert_quorum_parallel", "select_sequential_consistency"];
    const inForce = sql`SELECT value FROM system.settings WHERE has(${names}, name) ORDER BY name`;
    expect((await queries.tuples(inForce)).flat()).toEqual(["auto", "0", "1"]);
  });

  test("two equal blocks of arrivals both count, on a table that remembers its blocks", async () => {
    const { ingest } = await open({ database: "equal" });
    await front.query(
      "ALTER TABLE arrivals MODIFY SETTING non_replicated_deduplication_window = 100",
      "equal",
    );
    const now = Math.floor(Date.now() / 1000);
    const block = [JSON.stringify({ model: "m", second: now, writes: 1, received_at: now })];
    for (const _ of [1, 2]) await ingest.insert("arrivals", block);
    expect(await front.query("SELECT sum(writes) AS n FROM arrivals", "equal")).toEqual([{ n: 2 }]);
  });

  test("an older server is not sent a setting that it lacks", async () => {
    const sent = new Set();
    front.intercept((query, response, request) => {
      for (const name of Object.keys(settingsOf(request))) sent.add(name);
      return query.includes("system.settings") && response.end();
    });
    await open();
    expect([...sent].filter((name) => name.includes("deduplicate"))).toEqual(["insert_deduplicate"]);
  });

  test("the server itself ends a statement that outlasts the timeout", async () => {
    const { queries } = await open({ timeout: "2s" });
    const slow = sql`SELECT sum(sleepEachRow(0.1)) FROM numbers(600) SETTINGS max_block_size = 1`;
    let sent = null;
    front.intercept((_, response, request) => {
      sent = request;
      return response.destroy();
    });
    await expect(queries.run(slow)).rejects.toThrow(StoreUnavailable);
    front.intercept(undefined);
    // The same request, from a client that waits.
    const headers = { authorization: sent.headers.authorization };
    const answer = await fetch(front.url + sent.url, { method: "POST", headers, body: slow.text });
    expect(await answer.text()).toMatch(/maximum: 2000 ms.*TIMEOUT_EXCEEDED/s);
  });

  test("a new retention does not hold up the start, and reaches stored rows afterwards", async () => {
    const { ingest } = await open({ database: "ttl" });
    const received_at = Math.floor(Date.now() / 1000) - 5 * 86_400;
    await ingest.insert("labels", [JSON.stringify({ id: "old", received_at })]);
    // With merges stopped, a rewrite never ends.
    await front.query("SYSTEM STOP MERGES labels", "ttl");
    await open({ database: "ttl", retention: { labels: "2d" } });
    const ids = () => front.query("SELECT id FROM labels", "ttl");
    expect(await ids()).toEqual([{ id: "old" }]);
    await front.query("SYSTEM START MERGES labels", "ttl");
    await eventually(async () => (await ids()).length === 0);
  });
});

describe("a Replicated database", () => {
  /** The engine has no Keeper, so this answers for it. Gives the definitions that it is sent. */
  function replicate(shards, nodes) {
    const definitions = [];
    front.intercept((query, response, request) => {
      if (query.startsWith("SELECT engine FROM system.databases")) return response.end('["Replicated"]\n');
      if (query.includes("system.clusters")) return response.end(`[${shards},${nodes}]\n`);
      if (!query.includes("CREATE TABLE")) return false;
      definitions.push(query);
      const database = new URL(request.url, front.url).searchParams.get("database");
      return front.query(query.replace("= Replicated", "= "), database).then(() => response.end());
    });
    return definitions;
  }

  test("gets only replicated tables", async () => {
    const definitions = replicate(1, 3);
    await open({ database: "replicated" });
    expect(definitions.length).toBeGreaterThan(10);
    expect(definitions.filter((text) => !/ENGINE = Replicated\w*MergeTree/.test(text))).toEqual([]);
  });

  test("is refused where its nodes would hold different rows", async () => {
    await open();
    replicate(1, 3);
    await expect(open()).rejects.toThrow("has 3 replicas, but its tables are not replicated");
    replicate(2, 2);
    await expect(open({ database: "sharded" })).rejects.toThrow("has 2 shards");
    replicate(1, 1);
    await expect(open()).resolves.toBeDefined();
  });
});

describe("starting", () => {
  test("names a wrong password without showing it", async () => {
    await expect(open({ password: "guess-4711" })).rejects.toMatchObject({
      name: "InputError",
      message: `ClickHouse at ${front.url} refused the login. Check storage.username and storage.password.`,
    });
  });

  test("names a server that is down, is not ClickHouse, or lacks the cluster", async () => {
    await expect(open({ cluster: "absent" })).rejects.toThrow("has no cluster named absent");
    front.intercept((_, response) => response.end("<h1>Welcome</h1>"));
    await expect(open()).rejects.toThrow(/not ClickHouse's.*storage.url/s);
    front.setReachable(false);
    await expect(open()).rejects.toThrow(/is unavailable.*Check that it is running/s);
  });

  test("refuses a server that is too old", async () => {
    const { url } = await startClickHouseFront({ ...login, version: "24.12.1.5" });
    await expect(open({ url })).rejects.toThrow("is version 24.12.1.5, and Driftwarden needs 25.8 or later");
  });

  test("trusts a certificate only through its authority", async () => {
    const [key, ca] = ["key.pem", "ca.pem"].map((name) => join(scratchFolder(), name));
    const request = "req -x509 -newkey rsa:2048 -nodes -subj /CN=store -addext subjectAltName=IP:127.0.0.1";
    execFileSync("openssl", [...request.split(" "), "-keyout", key, "-out", ca], { stdio: "ignore" });
    const tls = { key: readFileSync(key), cert: readFileSync(ca) };
    const { url } = await startClickHouseFront({ ...login, tls });
    await expect(open({ url })).rejects.toThrow(/self-signed certificate.*storage.tls.ca/s);
    await expect(open({ url, tls: { ca: key } })).rejects.toThrow("holds no PEM certificate");
    const { queries } = await open({ url, tls: { ca } });
    expect(await queries.tuples(sql`SELECT currentDatabase()`)).toEqual([["driftwarden"]]);
  });

  test.each([
    ["{url: 'http://me:hunter2@127.0.0.1'}", "storage.url: must hold no credentials"],
    ["{url: 'http://127.0.0.1/?password=hunter2'}", "storage.url: must hold no credentials"],
    ["{url: 'tcp://me:hunter2@127.0.0.1'}", "storage.url: "],
    ["{password: hunter2}", "storage.password: is for a ClickHouse server"],
    ["{cluster: main}", "storage.cluster: is for a ClickHouse server"],
    ["{url: 'http://127.0.0.1', tls: {ca: ca.pem}}", "storage.tls: needs a url that begins with https://"],
    ["{retention: {events: 30m}}", "storage.retention.events: must be between 1d and 3650d"],
    ["{retention: {events: 500d}}", "storage.retention.summaries: is shorter than events"],
  ])("refuses storage: %s", (storage, message) => {
    const load = () => parseConfig(`storage: ${storage}`, { file: "driftwarden.yaml", env: {} });
    expect(load).toThrow(message);
    expect(load).not.toThrow("hunter2");
  });
});

describe("migrations", () => {
  test("several processes can make the same store at once, and a restart changes nothing", async () => {
    await Promise.all([1, 2, 3].map(() => open({ database: "shared-1" })));
    front.statements.length = 0;
    await open({ database: "shared-1" });
    expect(front.statements.filter((text) => !/^\s*SELECT/.test(text))).toEqual([]);
  });

  test("running them again after a crash keeps the rows", async () => {
    const { ingest } = await open({ database: "again" });
    await ingest.insert("labels", ['{"id":"kept"}']);
    const applied = () => front.query("SELECT name FROM migrations FINAL ORDER BY name", "again");
    const before = await applied();
    await front.query("TRUNCATE TABLE migrations", "again");
    await open({ database: "again" });
    expect(await applied()).toEqual(before);
    expect(await front.query("SELECT id FROM labels", "again")).toEqual([{ id: "kept" }]);
  });

  test("a store written by a newer release is refused", async () => {
    const { ingest } = await open({ database: "newer" });
    await ingest.insert("migrations", ['{"name":"9999_future.sql"}']);
    await expect(open({ database: "newer" })).rejects.toThrow(/newer release.*9999_future.sql/);
  });
});
