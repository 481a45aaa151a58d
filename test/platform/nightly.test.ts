import { pino } from "pino";
import { Registry } from "prom-client";
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from "vitest";
import { ALERTS } from "../../src/alerting/alert.js";
import { Baselines } from "../../src/baselines/baselines.js";
import { KeyedMutex } from "../../src/common/keyed-mutex.js";
import { Random } from "../../src/common/random.js";
import { DAY, floorTo, HOUR, iso, MINUTE } from "../../src/common/time.js";
import { configSchema } from "../../src/config/schema.js";
import { Admission } from "../../src/ingest/admission.js";
import { Intake } from "../../src/ingest/intake.js";
import { RecordDecoder } from "../../src/ingest/record-decoder.js";
import { pullSources } from "../../src/ingest/sources/pull.js";
import { Writer } from "../../src/ingest/writer.js";
import { loadPlugins } from "../../src/plugins/load.js";
import { evaluate } from "../../src/runtime/evaluator.js";
import { openStore } from "../../src/store/db/store.js";
import { StoreUnavailable } from "../../src/store/db/unavailable.js";
import { countPredictions } from "../../src/store/repos/events.js";
import { loadState } from "../../src/store/repos/state.js";
import { runCli } from "../support/cli.js";
import { scratchFolder, toCsv, writeScratch } from "../support/files.js";
import { unlessCi } from "../support/needs.js";
import { COLUMNS, inCents, payments, trainingRows } from "../support/payments.js";
import { NO_POSTGRES, startPostgres } from "../support/postgres.js";
import { NO_SEAWEED, startSeaweed } from "../support/seaweed.js";
import { eventually, startService } from "../support/service.js";

const FIRST = floorTo(Date.now(), DAY) - 40 * DAY + 2 * HOUR;
const ROWS = 400;
const NIGHTS = { late: 9, missed: 13, repeated: 17, stopped: 20, broken: 24 };
const TABLE = "(id text, ts timestamptz, amount numeric, country text, predicted int)";

const training = trainingRows(new Random(1));
const baseline = writeScratch("train.csv", toCsv(training));
let [postgres, s3, store] = [];

/** The parts of a service that has just started. `onStored` is called after each page of rows. */
async function partsFor(config, onStored = () => {}) {
  const log = pino({ level: "silent" });
  const intake = new Intake(new Writer(store.ingest, () => {}), new Registry(), new Admission(config, []));
  const decoder = new RecordDecoder(intake, async () => new Map());
  const records = { accept: (...given) => decoder.accept(...given).finally(onStored) };
  return {
    database: store.evaluation,
    deletions: store.deletions,
    config,
    baselines: new Baselines(store, config),
    plugins: await loadPlugins([]),
    mutex: new KeyedMutex(),
    log,
    pull: (model) => pullSources({ store, records, log }, model, config.models[model], () => true),
    onEvaluated() {},
    onFailed() {},
  };
}

/** A nightly model on a clock of its own. */
async function nightly(model, source) {
  const settings = { columns: COLUMNS, batch: { schedule: "0 2 * * *" }, sources: { predictions: source } };
  const config = configSchema.parse({ models: { [model]: settings } });
  let parts = await partsFor(config);
  await parts.baselines.register({ model, version: "", origin: "config", path: baseline, roles: {} }, 0);
  const look = (now, by = parts) => evaluate(by, model, { now, next: now + MINUTE, proceed: () => true });
  return {
    look,
    /** Stops between storing the rows and noting that they were read. */
    async stopAt(now) {
      const cutShort = () => Promise.reject(new StoreUnavailable("stopped"));
      await look(now, await partsFor(config, cutShort));
      parts = await partsFor(config);
    },
    async reschedule(schedule) {
      parts = await partsFor(
        configSchema.parse({ models: { [model]: { ...settings, batch: { schedule } } } }),
      );
    },
    rows: async () => (await countPredictions(store.queries, [model])).get(model),
    alerts: async () =>
      (await loadState(store.queries, ALERTS, { models: [model] }))
        .filter(({ fired_at }) => fired_at)
        .reverse(),
  };
}

const nightOf = (time) => Math.floor((time - FIRST) / DAY);

describe.skipIf(unlessCi(NO_POSTGRES ?? NO_SEAWEED))("pulled sources", () => {
  beforeAll(async () => {
    [postgres, s3] = await Promise.all([startPostgres(), startSeaweed()]);
    store = await openStore(configSchema.parse({ storage: { path: scratchFolder() } }).storage);
    for (const [name, value] of Object.entries(s3.env)) vi.stubEnv(name, value);
  });
  afterAll(() => Promise.all([postgres?.stop(), s3?.stop(), store?.close()]));

  const writers = {
    async postgres(name) {
      await postgres.query(`CREATE TABLE ${name} ${TABLE}`);
      return [{ type: "postgres", url: postgres.url, table: name }, (rows) => postgres.insert(name, rows)];
    },
    s3: async (name) => [
      { type: "files", path: `s3://models/${name}` },
      (rows) => s3.put(`${name}/${rows[0].ts.replaceAll(":", "")}.csv`, toCsv(rows)),
    ],
  };

  test.for(["postgres", "s3"])(
    "of 30 nights in %s, only the missed and the broken alert, and each row counts once",
    { timeout: 240_000 },
    async (kind) => {
      const [source, write] = await writers[kind]("nights");
      const [model, random] = [await nightly(kind, source), new Random(2)];
      for (let night = 0; night < 30; night++) {
        const due = FIRST + night * DAY;
        const start = due + (night === NIGHTS.late ? 50 : 5) * MINUTE;
        const rows = payments(random, start, ROWS, 100, night);
        if (night === NIGHTS.late) await model.look(due + 45 * MINUTE);
        if (night !== NIGHTS.missed) await write(night === NIGHTS.broken ? inCents(rows) : rows);
        await (night === NIGHTS.stopped ? model.stopAt : model.look)(start + MINUTE);
        if (night === NIGHTS.stopped) await model.look(start + 2 * MINUTE);
        await model.look(due + 61 * MINUTE);
        if (night !== NIGHTS.repeated) continue;
        await write(rows.map((row) => ({ ...row, ts: iso(Date.parse(row.ts) + 3 * HOUR) })));
        for (const after of [190, 200]) await model.look(due + after * MINUTE);
      }
      const alerts = await model.alerts();
      const told = alerts.map(
        ({ subject, fired_at, resolved_at }) => `${subject} ${nightOf(fired_at)}-${nightOf(resolved_at)}`,
      );
      expect([...new Set(told)]).toEqual(["run 13-14", "amount 24-25"]);
      expect(alerts[0]).toMatchObject({
        severity: "critical",
        reason: expect.stringContaining("has not come"),
      });
      expect(await model.rows()).toBe(29 * ROWS);
    },
  );

  test("a run past its grace and a short run alert, and the next good one resolves each", async () => {
    const [source, write] = await writers.postgres("uneven");
    const [model, random] = [await nightly("uneven", source), new Random(3)];
    for (let night = 0; night < 14; night++) {
      const start = FIRST + night * DAY + (night === 10 ? 3 * HOUR : 0);
      await write(payments(random, start, night === 12 ? ROWS / 20 : ROWS, 100, night));
      for (const after of [1, 10]) await model.look(start + after * MINUTE);
    }
    const told = (await model.alerts()).map(({ detector, fired_at, resolved_at }) => [
      detector,
      nightOf(fired_at),
      nightOf(resolved_at),
    ]);
    expect(told).toEqual([
      ["batch", 10, 11],
      ["traffic", 12, 13],
    ]);
  });

  test("a new schedule does not find fault with the past, and a new column doubles no row", async () => {
    await postgres.query(
      "CREATE TABLE changing (ts timestamptz, amount numeric, country text, predicted int)",
    );
    const model = await nightly("changing", { type: "postgres", url: postgres.url, table: "changing" });
    await postgres.insert("changing", payments(new Random(6), FIRST + MINUTE, ROWS, 100));
    for (const after of [2, 10]) await model.look(FIRST + after * MINUTE);
    await postgres.query("ALTER TABLE changing ADD COLUMN note text");
    await model.reschedule("0 10 * * *");
    await model.look(FIRST + 12 * HOUR);
    expect([await model.alerts(), await model.rows()]).toEqual([[], ROWS]);
  });

  test("replaced rows stay gone when their minute is read again", async () => {
    const [source, write] = await writers.postgres("frequent");
    const [model, random] = [await nightly("frequent", source), new Random(7)];
    await model.reschedule("*/20 * * * * *");
    for (const [second, name] of [
      [0, "first"],
      [6, "first"],
      [20, "second"],
      [40, "third"],
    ]) {
      await write(payments(random, FIRST + second * 1000, ROWS, 1, name));
      for (const after of [1, 4]) await model.look(FIRST + (second + after) * 1000);
    }
    expect(await model.rows()).toBe(3 * ROWS);
  });

  test("a service reads its baseline, rows and labels from PostgreSQL, and counts each once through a kill", async () => {
    const { url } = postgres;
    const random = new Random(4);
    await postgres.query(`CREATE TABLE training (amount numeric, country text, predicted int);
      CREATE TABLE scores (ts timestamptz, id text, amount numeric, country text, predicted int, written timestamptz);
      CREATE TABLE outcomes (id text, label int)`);
    await postgres.insert("training", training);
    const written = iso(Date.now() - HOUR);
    const rows = payments(random, Date.now() - 2 * HOUR, 12_000, 100).map((row) => ({ ...row, written }));
    await postgres.insert("scores", rows);
    await postgres.insert(
      "outcomes",
      rows.slice(0, 500).map(({ id, predicted }) => ({ id, label: predicted })),
    );
    const sources = {
      baseline: { type: "postgres", url, table: "public.training" },
      predictions: { type: "postgres", url, query: "SELECT * FROM scores;", cursor: "written" },
      labels: { type: "postgres", url, table: "outcomes" },
    };
    const config = { models: { fraud: { columns: COLUMNS, sources, schedule: "*/2 * * * * *" } } };
    const first = await startService(config);
    await eventually(async () => (await first.get("/v1/models/fraud")).predictions > 0);
    await first.stop("SIGKILL");

    // Written before the newest that has been read, by a transaction that ended late.
    await postgres.insert("scores", [{ ...rows[0], id: "late", written: iso(Date.now() - 5 * HOUR) }]);
    const second = await startService(config, { folder: first.folder });
    onTestFinished(() => second.stop());
    const exported = async () =>
      (await second.get(`/v1/models/fraud/export?from=${rows[0].ts}&format=csv`)).trim().split("\n");
    await eventually(async () => (await second.get("/v1/models/fraud")).window);
    const lines = await exported();
    expect(await second.get("/v1/models/fraud")).toMatchObject({
      predictions: 12_001,
      baseline: { rows: 2000 },
    });
    expect(lines[0]).not.toContain("written");
    const label = lines[0].trim().split(",").indexOf("label");
    expect(lines.slice(1).filter((line) => line.trim().split(",")[label]).length).toBe(500);
  });

  test("a source that cannot be read is told without its password, and cannot write", async () => {
    const query = "SELECT now() AS ts, nextval('counter')";
    await postgres.query("CREATE SEQUENCE counter");
    const watched = (source) => ({
      baseline,
      columns: COLUMNS,
      schedule: "* * * * * *",
      sources: { predictions: { type: "postgres", url: postgres.url, ...source } },
    });
    const service = await startService({
      models: { absent: watched({ table: "absent" }), writing: watched({ query }) },
    });
    onTestFinished(() => service.stop());
    const noted = (model) =>
      eventually(async () => {
        const shown = await service.get(`/v1/models/${model}`);
        return shown.note?.includes("Cannot read") && shown;
      });
    expect(await noted("absent")).toMatchObject({
      health: "no_data",
      note: expect.stringContaining('"absent" does not exist'),
    });
    expect((await noted("writing")).note).toContain("read-only");
    expect(JSON.stringify(service.logs)).not.toContain("hidden-password");
  });

  test("check reads an S3 prefix of Hive partitions, with credentials from a profile", async () => {
    const random = new Random(5);
    for (const country of ["DE", "FR", "US"]) {
      const rows = inCents(trainingRows(random, 300)).map(({ country: _, ...row }) => row);
      await s3.put(`hive/country=${country}/part-0.csv`, toCsv(rows));
    }
    await s3.put("hive/_SUCCESS", "");
    const { accessKeyId, secretAccessKey } = s3.keys;
    const profile = `[reader]\naws_access_key_id=${accessKeyId}\naws_secret_access_key=${secretAccessKey}\n`;
    const env = {
      AWS_ACCESS_KEY_ID: "",
      AWS_SECRET_ACCESS_KEY: "",
      AWS_PROFILE: "reader",
      AWS_SHARED_CREDENTIALS_FILE: writeScratch("credentials", profile),
    };
    const { stdout } = await runCli(
      ["check", "--json", "--reference", baseline, "--current", "s3://models/hive/"],
      { env },
    );
    const drift = JSON.parse(stdout).findings.filter(({ detector }) => detector === "drift");
    expect(
      Object.fromEntries(drift.map(({ subject, status, rows }) => [subject, `${status} ${rows}`])),
    ).toEqual({
      amount: "critical 900",
      country: "ok 900",
      predicted: "ok 900",
    });
  });
});
