import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { Random } from "../../src/common/random.js";
import { DAY, floorTo, HOUR, iso, MINUTE } from "../../src/common/time.js";
import { runCli } from "../support/cli.js";
import { scratchFolder, toCsv, writeScratch } from "../support/files.js";
import { asEvent, COLUMNS, inCents, payments, trainingRows } from "../support/payments.js";
import { randomForEachTest } from "../support/random.js";
import { startReceiver } from "../support/receiver.js";
import { eventually, startService } from "../support/service.js";

const START = floorTo(Date.now(), DAY) - 60 * DAY;
const random = randomForEachTest(1);
const baseline = writeScratch("train.csv", toCsv(trainingRows(new Random(1))));
const settings = {
  baseline,
  columns: COLUMNS,
  window: "1d",
  responder: { mode: "auto", fallback_version: "6" },
};
const MODELS = ["imported", "undone", "asked", "late", "dry", "overlapping", "fresh"];
let [service, receiver] = [];

/** Twelve days, of which the last two are in cents. */
const days = () => [
  ...payments(random, START, 3600, 4 * MINUTE),
  ...inCents(payments(random, START + 10 * DAY, 720, 4 * MINUTE)),
];
const cli = (args, of = service) => runCli([...args, "--url", of.url]);
const historyOf = (model, of = service, length = 12) =>
  of.get(`/v1/models/${model}/history?from=${iso(START)}&to=${iso(START + length * DAY)}&buckets=${length}`);
const qualityOf = async (...given) =>
  (await historyOf(...given)).features.find(({ subject }) => subject === "amount")?.quality;
const countOf = async (model) => (await service.get(`/v1/models/${model}`)).predictions;

beforeAll(async () => {
  receiver = await startReceiver();
  service = await startService({
    channels: { ops: { type: "webhook", url: receiver.url } },
    routes: [{ to: ["ops"] }],
    models: {
      ...Object.fromEntries(MODELS.map((model) => [model, settings])),
      fresh: { ...settings, alert: { for: "0s" } },
      roleless: { baseline },
    },
  });
});
afterAll(() => service.stop());

test("an import takes its roles from the service, is judged as a backtest judges it, and pages nobody", async () => {
  const log = writeScratch("log.csv", toCsv(days()));
  const { status, stderr } = await cli(["import", log, "--model", "imported"]);
  expect([status, stderr]).toEqual([0, expect.stringContaining("12 past windows evaluated")]);
  const replayed = await runCli([
    "backtest",
    "--json",
    "--config",
    service.file,
    "--model",
    "imported",
    "--log",
    log,
  ]);
  const letters = JSON.parse(replayed.stdout).windows.map(
    ({ findings }) =>
      findings.find(({ detector, subject }) => detector === "quality" && subject === "amount").status[0],
  );
  expect([await qualityOf("imported"), letters.join("")]).toEqual(["oooooooooocc", "oooooooooocc"]);

  const at = iso(START + 11.5 * DAY);
  const column = await service.get(`/v1/models/imported/feature?name=amount&from=${iso(START)}&to=${at}`);
  expect(column).toMatchObject({
    window: { start: iso(START + 11 * DAY) },
    distribution: { current: { rows: 360 } },
  });

  expect((await service.post("/v1/models/imported/evaluate", {})).body).toMatchObject({
    status: "done",
    from: null,
  });
  expect((await service.get("/v1/alerts?model=imported")).alerts).toEqual([]);
  expect((await service.get("/v1/models/imported/route")).mode).toBe("normal");
  expect(receiver.requests).toEqual([]);
});

test("an import of a folder is listed once, however often it is run, and undone alone", async () => {
  const [rows, folder] = [days(), scratchFolder()];
  for (const country of ["DE", "FR", "US"]) {
    mkdirSync(join(folder, `country=${country}`));
    const own = rows.filter((row) => row.country === country).map(({ country: _, ...row }) => row);
    writeScratch("part-0.csv", toCsv(own), join(folder, `country=${country}`));
  }
  const other = writeScratch("other.csv", toCsv(payments(random, START + DAY, 360, 4 * MINUTE, "other")));
  for (const path of [other, folder, folder])
    expect((await cli(["import", path, "--model", "undone"])).status).toBe(0);
  const { imports } = JSON.parse((await cli(["imports", "list", "--model", "undone", "--json"])).stdout);
  expect(imports.map(({ status, models }) => [status, models[0].predictions])).toEqual([
    ["done", 4320],
    ["done", 360],
  ]);

  expect(await cli(["imports", "undo", imports[0].id])).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("--yes"),
  });
  expect(await countOf("undone")).toBe(4680);
  expect((await cli(["imports", "undo", imports[0].id, "--yes"])).stdout).toBe(
    "Removed 4,320 predictions and 0 labels.\n",
  );
  await eventually(async () => (await qualityOf("undone")) === "-o----------");
  expect(await countOf("undone")).toBe(360);
  expect((await cli(["imports"])).stdout).toMatch(new RegExp(`${imports[0].id} +undone`));
  expect((await service.get("/v1/audit?model=undone")).entries[0].summary).toMatch(/^Undid the import/);
});

test("undoing an import leaves the rows and labels that were there before it", async () => {
  const rows = payments(random, START, 300, MINUTE);
  await service.post(
    "/v1/predictions",
    rows.slice(0, 100).map((row) => asEvent("overlapping", row)),
  );
  await service.post(
    "/v1/labels",
    rows.slice(0, 100).map(({ id }) => ({ model: "overlapping", id, label: 1 })),
  );
  const load = async (count) => {
    const file = writeScratch("log.csv", toCsv(rows.slice(0, count).map((row) => ({ ...row, label: 1 }))));
    return JSON.parse(
      (await cli(["import", file, "--model", "overlapping", "--label", "label", "--json"])).stdout,
    ).import;
  };
  await load(200);
  const { body } = await service.request("DELETE", `/v1/imports/${(await load(300)).id}`);
  expect([body.predictions, body.labels, await countOf("overlapping")]).toEqual([100, 100, 200]);
});

test("imported rows of the current window alert, and move no traffic", async () => {
  const rows = inCents(payments(random, Date.now() - HOUR, 1000, 1000)).map((row) => ({
    ...row,
    amount: null,
  }));
  await cli(["import", writeScratch("log.csv", toCsv(rows)), "--model", "fresh"]);
  await service.post("/v1/models/fresh/evaluate", {});
  expect((await service.get("/v1/incidents?model=fresh")).incidents).toMatchObject([
    { diagnosis: "upstream_data" },
  ]);
  expect((await service.get("/v1/models/fresh/route")).mode).toBe("normal");
});

test("a past range is stored by the time that evaluate answers", async () => {
  await service.post(
    "/v1/predictions",
    days().map((row) => asEvent("asked", row)),
  );
  const range = { from: iso(START), to: iso(START + 12 * DAY) };
  expect(await service.post("/v1/models/asked/evaluate", range)).toMatchObject({
    status: 200,
    body: { windows: 12 },
  });
  expect(await qualityOf("asked")).toBe("oooooooooocc");
  for (const bad of [{ to: range.to }, { from: range.to, to: range.from }, { from: "last week" }])
    expect((await service.post("/v1/models/asked/evaluate", bad)).status).toBe(400);
  expect((await service.post("/v1/models/nobody/evaluate", {})).status).toBe(404);
});

test("late rows are judged without being asked for", async () => {
  await service.post(
    "/v1/predictions",
    days().map((row) => asEvent("late", row)),
  );
  await eventually(async () => (await qualityOf("late")) === "oooooooooocc");
});

test("a dry run says what it would do, and stores nothing", async () => {
  const { stdout } = await cli([
    "import",
    writeScratch("log.csv", toCsv(days())),
    "--model",
    "dry",
    "--dry-run",
  ]);
  expect(stdout).toContain("would import 4,320 predictions and 0 labels\n");
  expect(stdout).toContain(`from ${iso(START)} to`);
  expect(stdout).toContain("  timestamp: ts\n");
  expect(stdout).toContain("  features: amount, country\n");
  expect([await countOf("dry"), (await service.get("/v1/imports?model=dry")).imports]).toEqual([0, []]);
});

test("a time column that no role names is used if it is plain, and refused if it is not", async () => {
  const rows = payments(random, START, 100, MINUTE).map(({ id: _, ts, ...row }) => ({
    ...row,
    scored_at: ts,
  }));
  const tried = (more, ...flags) => {
    const file = writeScratch("log.csv", toCsv(rows.map((row) => ({ ...row, ...more(row) }))));
    return cli(["import", file, "--model", "roleless", "--no-wait", ...flags]);
  };
  const two = ({ scored_at }) => ({ created_at: iso(Date.parse(scored_at) - DAY) });
  expect(await tried(two)).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('"scored_at" or "created_at" may be the time'),
  });
  expect(await countOf("roleless")).toBe(0);
  expect((await tried(() => ({ signup_date: "2020-01-01" }))).stderr).toContain(
    'times are taken from "scored_at"',
  );
  expect((await service.get("/v1/models/roleless")).last_prediction_at).toBe(rows.at(-1).scored_at);
  expect((await tried(two, "--timestamp", "created_at")).status).toBe(0);
});

test("an evaluation of the past goes on after a kill", async () => {
  const config = { models: { fraud: { ...settings, window: "1h" } } };
  const first = await startService(config);
  const log = writeScratch("log.csv", toCsv(payments(random, START, 20 * 24 * 20, 3 * MINUTE)));
  const { import: begun } = JSON.parse(
    (await cli(["import", log, "--model", "fraud", "--no-wait", "--json"], first)).stdout,
  );
  await eventually(async () => (await first.get(`/v1/imports/${begun.id}`)).windows > 0);
  await first.stop("SIGKILL");
  const second = await startService(config, { folder: first.folder });
  const done = await eventually(async () => {
    const shown = await second.get(`/v1/imports/${begun.id}`);
    return shown.status === "done" && shown;
  }, 80_000);
  expect(done).toMatchObject({ windows: (20 * DAY) / HOUR, progress: 1 });
  expect(await qualityOf("fraud", second, 20)).not.toContain("-");
  await second.stop();
});
