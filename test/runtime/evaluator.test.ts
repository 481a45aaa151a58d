import { pino } from "pino";
import { afterAll, expect, test } from "vitest";
import { Baselines } from "../../src/baselines/baselines.js";
import { KeyedMutex } from "../../src/common/keyed-mutex.js";
import { HOUR, MINUTE } from "../../src/common/time.js";
import { configSchema } from "../../src/config/schema.js";
import { PROGRESS } from "../../src/evaluation/progress.js";
import { loadPlugins } from "../../src/plugins/load.js";
import { RETRAINING_LOGS } from "../../src/responder/policy/retraining-log.js";
import { evaluate } from "../../src/runtime/evaluator.js";
import { sql } from "../../src/store/db/sql.js";
import { openStore } from "../../src/store/db/store.js";
import { loadState } from "../../src/store/repos/state.js";
import { scratchFolder, writeScratch } from "../support/files.js";

const config = configSchema.parse({ storage: { path: scratchFolder() }, models: { fraud: {}, churn: {} } });
const store = await openStore(config.storage);
afterAll(() => store.close());
const [database, baselines] = [store.evaluation, new Baselines(store, config)];
const parts = {
  database,
  config,
  baselines,
  plugins: await loadPlugins([]),
  mutex: new KeyedMutex(),
  log: pino({ level: "silent" }),
  onEvaluated() {},
  onFailed() {},
};

async function progressAfter(model, now, proceed = () => true) {
  await evaluate(parts, model, { now, next: now + MINUTE, proceed });
  return (await loadState(database, PROGRESS, { models: [model] }))[0];
}

async function whileBroken(work) {
  await database.run(sql`RENAME TABLE arrivals TO elsewhere`);
  return work().finally(() => database.run(sql`RENAME TABLE elsewhere TO arrivals`));
}

test("a first evaluation that fails says why, until one succeeds", async () => {
  const failed = await whileBroken(() => progressAfter("fraud", 100 * HOUR));
  expect(failed).toMatchObject({ status: "no_data", error: expect.stringContaining("arrivals") });
  const end = 100 * HOUR + MINUTE;
  expect(await progressAfter("fraud", end)).toMatchObject({ error: null, window: { end } });
});

test("an evaluator that has lost a model does not write its failure over the new owner's progress", async () => {
  const before = await progressAfter("churn", 100 * HOUR);
  const leave = [true];
  expect(await whileBroken(() => progressAfter("churn", 101 * HOUR, () => leave.pop()))).toEqual(before);
});

test("an uploaded baseline cannot give one column two roles", async () => {
  const path = writeScratch("train.csv", "x,y\n1,a\n2,b\n");
  const file = { model: "fraud", version: "", origin: "api", path, roles: { prediction: "y", label: "y" } };
  await expect(baselines.register(file, 0)).rejects.toThrow('"y" cannot be both prediction and label');
});

test.for([1, 2, 3])(
  "an evaluator that loses a model after %i checks decides nothing for it",
  async (checks) => {
    const model = `lost-${checks}`;
    const leave = Array(checks).fill(true);
    expect(await progressAfter(model, 100 * HOUR, () => leave.pop())).toBeUndefined();
    expect(await loadState(database, RETRAINING_LOGS, { models: [model] })).toEqual([]);
  },
);

test("an evaluator that loses a model while it waits for its turn writes no decision", async () => {
  let owned = true;
  const mutex = {
    run(model, work) {
      owned = false;
      return parts.mutex.run(model, work);
    },
  };
  await evaluate({ ...parts, mutex }, "waiting", { now: 100 * HOUR, next: 101 * HOUR, proceed: () => owned });
  expect([owned, await loadState(database, PROGRESS, { models: ["waiting"] })]).toEqual([false, []]);
});
