import { pino } from "pino";
import { afterAll, describe, expect, test } from "vitest";
import { KeyedMutex } from "../../src/common/keyed-mutex.js";
import { Random } from "../../src/common/random.js";
import { DAY, floorTo, HOUR, iso, MINUTE } from "../../src/common/time.js";
import { configSchema } from "../../src/config/schema.js";
import { loadPlugins } from "../../src/plugins/load.js";
import { COMMANDS } from "../../src/responder/actions/command.js";
import { applyStoredCommands } from "../../src/runtime/commands.js";
import { evaluate } from "../../src/runtime/evaluator.js";
import { startService as startInProcess } from "../../src/server/service.js";
import { sql } from "../../src/store/db/sql.js";
import { changes, saveState } from "../../src/store/repos/state.js";
import { scratchFolder, toCsv, writeScratch } from "../support/files.js";
import { apiAt, eventually, startService } from "../support/service.js";

const WINDOW = 6 * HOUR;
const ROWS = 300;
/** Windows are numbered back from the present: the last whole one is -1. */
const PRESENT = floorTo(Date.now(), WINDOW);
const endOf = (index) => PRESENT + (index + 1) * WINDOW;
const range = (from, to) => Array.from({ length: to - from }, (_, step) => from + step);

const NAMES = "restarted upgraded imported trickled replaced false_alarm expected stormy young".split(" ");
const settings = { window: "6h", delay: "0s", catch_up: 0, alert: { for: "0s", resolve_after: "0s" } };
const config = configSchema.parse({
  server: { port: 0 },
  storage: { path: scratchFolder() },
  models: Object.fromEntries(NAMES.map((name) => [name, settings])),
});
const log = pino({ level: "silent" });
const plugins = await loadPlugins([]);

/** The service evaluates nothing by itself, so that the tests can keep the clock. */
const start = () => startInProcess(config, { log, held: new Set(NAMES) });
let service = await start();
afterAll(() => service.stop());
const api = () => apiAt(service.url);

async function restart() {
  await service.stop();
  service = await start();
}

function partsFor(model, onEvaluated = () => {}) {
  return {
    database: service.store.evaluation,
    baselines: service.baselines,
    mutex: new KeyedMutex(),
    config,
    plugins,
    onEvaluated,
    onFailed() {},
    onUpdates() {},
    owns: (name) => name === model,
    log: {
      error(fields, message) {
        throw new Error(`${message}: ${fields.error}`);
      },
    },
  };
}

/** A model whose amounts stray by `wander` deviations from one window to the next. */
async function modelNamed(model, { wander = 0, timed = false } = {}) {
  const random = new Random(5);
  const rowsOf = (index, shift = random.normal(0, 1) * wander) =>
    range(0, ROWS).map((row) => ({
      timestamp: iso(endOf(index - 1) + (row * WINDOW) / ROWS),
      amount: random.normal(50 + 10 * shift, 10),
      age: random.normal(40, 5),
    }));
  const register = (version = "") => {
    const rows = range(-140, -100).flatMap((index) => rowsOf(index));
    const path = writeScratch("train.csv", toCsv(timed ? rows : rows.map(({ timestamp: _, ...row }) => row)));
    const roles = timed ? { timestamp: "timestamp" } : {};
    return service.baselines.register({ model, version, origin: "api", path, roles }, endOf(-100));
  };
  await register();
  let verdicts = 0;
  const world = {
    register,
    now: 0,
    async send(indexes, { shift, version = "1" } = {}) {
      const rows = indexes.flatMap((index) => rowsOf(index, shift));
      const events = rows.map(({ timestamp, ...features }) => ({ model, version, timestamp, features }));
      expect((await api().post("/v1/predictions", events)).status).toBeLessThan(300);
    },
    /** Evaluates a window, or one that ends `later`, and gives the finding on the drift of amounts. */
    async look(index, later = 0) {
      world.now = endOf(index) + later;
      const parts = partsFor(model, ({ findings }) => {
        world.findings = findings;
      });
      await evaluate(parts, model, { now: world.now, next: world.now + WINDOW, proceed: () => true });
      return world.findings.find(({ detector, subject }) => detector === "drift" && subject === "amount");
    },
    async live(indexes, conditions) {
      const found = [];
      for (const index of indexes) {
        await world.send([index], conditions);
        found.push(await world.look(index));
      }
      return found;
    },
    async say(incident, verdict) {
      const id = `${model}-${++verdicts}`;
      const command = { id, action: id, model, created_at: world.now, actor: "on-call", note: "" };
      const stored = { ...command, type: "feedback", incident, verdict, obeyed: false };
      await saveState(service.store.evaluation, changes(COMMANDS, [stored]));
      await applyStoredCommands(partsFor(model), world.now);
    },
    view: () => api().get(`/v1/models/${model}`),
    incidents: async () => (await api().get(`/v1/incidents?model=${model}`)).incidents,
  };
  return world;
}

describe("what was learned", () => {
  test("survives a restart, even once the events are gone", async () => {
    const world = await modelNamed("restarted", { wander: 0.3 });
    await world.send(range(-34, -4));
    await world.live([-4, -3]);
    const before = await world.look(-3, 1000);
    const { calibration } = await world.view();
    expect(calibration).toMatchObject({ warming_up: false, windows: 32 });

    await service.store.evaluation.run(sql`
      ALTER TABLE predictions DELETE WHERE model = 'restarted' AND ts < toDateTime(${endOf(-5) / 1000})
      SETTINGS mutations_sync = 1`);
    await restart();
    const after = await world.look(-3, 2000);
    expect(after.usual.high).toBeCloseTo(before.usual.high, 2);
    expect(after.usual.low).toBeCloseTo(before.usual.low, 2);
    expect((await world.view()).calibration).toEqual(calibration);
  });

  test("about a version's own baseline survives a restart, though other versions came before it", async () => {
    const world = await modelNamed("replaced", { wander: 0.3 });
    await world.register("2");
    await world.send(range(-20, -14));
    await world.send(range(-14, -2), { version: "2" });
    await world.look(-3);
    const written = () =>
      service.store.evaluation.tuples(sql`
        SELECT count(), max(stored_at) FROM calibration FINAL WHERE model = 'replaced'`);
    const before = await written();
    await restart();
    await world.look(-3, 1000);
    expect(await written()).toEqual(before);
    expect((await world.view()).calibration.windows).toBe(12);
  });
});

describe("events that were stored before any calibration", () => {
  test("are learned from at the first evaluation, and raise nothing", async () => {
    const world = await modelNamed("upgraded", { wander: 0.3 });
    await world.send(range(-33, -1));
    const found = await world.look(-2);
    expect(found).toMatchObject({ status: "ok", usual: { low: expect.any(Number) } });
    expect((await world.view()).calibration).toMatchObject({ warming_up: false, windows: 31 });
    expect(await world.incidents()).toEqual([]);
  });

  test("are learned from when they arrive after the first evaluation", async () => {
    const world = await modelNamed("imported", { wander: 0.3 });
    await world.live([-2]);
    expect((await world.view()).calibration).toMatchObject({ warming_up: true, windows: 0 });
    await world.send(range(-33, -2));
    expect(await world.look(-2, 1000)).toMatchObject({ status: "ok", usual: { low: expect.any(Number) } });
    expect((await world.view()).calibration).toMatchObject({ warming_up: false, windows: 31 });
    await restart();
    await world.look(-2, 2000);
    expect((await world.view()).calibration).toMatchObject({ warming_up: false, windows: 32 });
  });

  test("are all learned from when an import stalls between evaluations", async () => {
    const world = await modelNamed("trickled", { wander: 0.3 });
    await world.send(range(-33, -20));
    for (const later of [-3, -2, -1]) await world.look(-2, later * MINUTE);
    await world.send(range(-20, -1));
    expect(await world.look(-2)).toMatchObject({ status: "ok" });
    expect((await world.view()).calibration).toMatchObject({ warming_up: false, windows: 31 });
  });
});

test.for(["false_alarm", "expected"])("%s quiets the same values, until it is undone", async (verdict) => {
  const world = await modelNamed(verdict, { timed: true });
  await world.send(range(-14, -12));
  const flagged = await world.live([-12, -11], { shift: 1 });
  expect(flagged.map(({ status }) => status)).toEqual(["critical", "critical"]);
  const [{ id }] = await world.incidents();

  await world.say(id, verdict);
  const quiet = [await world.look(-11, MINUTE), ...(await world.live([-10, -9], { shift: 1 }))];
  expect(quiet.map(({ status }) => status)).toEqual(["ok", "ok", "ok"]);
  expect(await world.incidents()).toMatchObject([{ id, closed_at: expect.any(String) }]);

  const [worse] = await world.live([-8], { shift: 2.5 });
  expect(["warning", "critical"]).toContain(worse.status);
  // The next window is thin, and takes in the worse one's rows.
  await world.live([-7], { shift: 1 });
  await restart();
  expect(await world.live([-6], { shift: 1 })).toMatchObject([{ status: "ok" }]);

  await world.say(id, null);
  expect(await world.live([-5], { shift: 1 })).toMatchObject([{ status: "critical" }]);
  await restart();
  expect(await world.live([-4], { shift: 1 })).toMatchObject([{ status: "critical" }]);
  expect((await world.incidents())[0].closed_at).toBeNull();
});

test("a bad day is shown, and leaves the model healthy", async () => {
  const world = await modelNamed("stormy", { wander: 0.3, timed: true });
  await world.send(range(-6, -2));
  await world.live([-2]);
  expect(await world.live([-1], { shift: 2.3 })).toMatchObject([{ status: "warning", shape: "bad_day" }]);
  expect(await world.view()).toMatchObject({ health: "healthy" });
  expect(await world.incidents()).toEqual([]);
});

test("a model's page shows its warm-up, in which drift is only a warning", async () => {
  const world = await modelNamed("young", { wander: 0.3 });
  expect((await world.view()).calibration).toBeNull();
  await world.live([-4, -3, -2]);
  const [drift] = await world.live([-1], { shift: 2 });
  expect(drift).toMatchObject({ status: "warning", warming_up: true });
  const seconds_left = (7 * DAY - 3 * WINDOW) / 1000;
  expect((await world.view()).calibration).toMatchObject({ warming_up: true, windows: 3, seconds_left });
});

test("a detector that throws gives no_data with the cause, a log line and a count", async () => {
  const plugin = writeScratch(
    "plugin.mjs",
    'export default { detectors: { fragile() { throw new Error("out of ink"); } } };',
  );
  const amounts = range(0, ROWS).map((row) => ({ amount: row % 50 }));
  const fraud = { baseline: writeScratch("train.csv", toCsv(amounts)), schedule: "* * * * * *", delay: "0s" };
  const served = await startService({ plugins: [plugin], models: { fraud } });
  await served.post(
    "/v1/predictions",
    amounts.map((features) => ({ model: "fraud", features })),
  );
  const view = await eventually(async () => {
    const each = await served.get("/v1/models/fraud");
    return each.findings?.some(({ detector, status }) => detector === "drift" && status === "ok") && each;
  });
  expect(view.health).toBe("no_data");
  expect(view.findings.find(({ detector }) => detector === "plugin.fragile")).toMatchObject({
    status: "no_data",
    reason: expect.stringContaining("out of ink"),
  });
  expect(await eventually(() => served.logs.find(({ msg }) => msg === "detector failed"))).toMatchObject({
    model: "fraud",
    detector: "plugin.fragile",
    error: "out of ink",
  });
  expect(await served.get("/metrics")).toMatch(
    /^driftwarden_detector_failures_total\{model="fraud",detector="plugin.fragile"\} [1-9]/m,
  );
});
