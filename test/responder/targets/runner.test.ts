import { join } from "node:path";
import { afterAll, expect, test } from "vitest";
import { createLogger } from "../../../src/common/log.js";
import { DEFAULT_MODEL } from "../../../src/config/model.js";
import { configSchema } from "../../../src/config/schema.js";
import { ACTIONS } from "../../../src/responder/actions/action.js";
import { COMMANDS } from "../../../src/responder/actions/command.js";
import { DEPLOYMENTS, newDeployment } from "../../../src/responder/deployment.js";
import { Runner } from "../../../src/responder/targets/runner.js";
import { openStore } from "../../../src/store/db/store.js";
import { changes, loadState, saveState } from "../../../src/store/repos/state.js";
import { scratchFolder } from "../../support/files.js";
import { eventually } from "../../support/service.js";
import { actionOf } from "./support.js";

const store = await openStore(
  configSchema.parse({ storage: { path: join(scratchFolder(), "data") } }).storage,
);
const database = store.queries;
afterAll(() => store.close());

const runnerFor = (model, target, owns = () => true) =>
  new Runner({
    database,
    log: createLogger("silent"),
    owns: (each) => each === model && owns(),
    targets: new Map([[model, { moves: [{ name: "It", ...target }], retrain: [] }]]),
    snapshotOf: async () => ({ settings: DEFAULT_MODEL.responder, deployment: newDeployment(model) }),
  });
const reports = (model) => loadState(database, COMMANDS, { models: [model] });

test("a process that loses a model lets go of its action, and reports nothing", async () => {
  await saveState(database, changes(ACTIONS, [actionOf("fallback")]));
  const signals = [];
  let owned = true;
  const runner = runnerFor(
    "fraud",
    { send: (_, signal) => signals.push(signal) && new Promise(() => {}) },
    () => owned,
  );
  await runner.takeUpActions();
  await eventually(() => signals[0]);
  await runner.takeUpActions();
  owned = false;
  await runner.takeUpActions();
  expect(signals.map(({ aborted }) => aborted)).toEqual([true]);
  await runner.stop();
  expect(await reports("fraud")).toEqual([]);
});

test("a retrain whose target has left the configuration fails", async () => {
  await saveState(database, changes(ACTIONS, [actionOf("retrain", null, null, { model: "churn" })]));
  const runner = runnerFor("churn", {});
  await runner.takeUpActions();
  expect(await eventually(async () => (await reports("churn"))[0])).toMatchObject({
    type: "dispatched",
    ok: false,
  });
  await runner.stop();
});

test("a canary is shown once for each change of version", async () => {
  const shown = [];
  const runner = runnerFor("ranker", { showCanary: async (canary) => shown.push(canary?.version) });
  for (const canary of [{ version: "8", weight: 0.1 }, { version: "8", weight: 0.5 }, null]) {
    await saveState(database, changes(DEPLOYMENTS, [{ ...newDeployment("ranker"), canary }]));
    await runner.showRoutes();
  }
  await eventually(() => shown.includes(undefined));
  expect(shown).toEqual(["8", undefined]);
  await runner.stop();
});
