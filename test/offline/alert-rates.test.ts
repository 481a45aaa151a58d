import { expect, test } from "vitest";
import { loadDataset } from "../../bench/alerts/datasets.mjs";
import { replay, scenariosFor, totals } from "../../bench/alerts/replay.mjs";
import { writeScenario } from "../../bench/alerts/traffic.mjs";
import { EmbeddedEngine } from "../../dist/store/db/engine.js";
import { needSharedData, scratchFolder, sharedData } from "../support/files.js";

test("a small run of the alert benchmark keeps its rates", { timeout: 240_000 }, async (context) => {
  needSharedData(context);
  const engine = EmbeddedEngine.scratch();
  context.onTestFinished(() => engine.close());
  const [compas, california] = [
    await loadDataset(engine, sharedData("."), "compas"),
    await loadDataset(engine, sharedData("."), "california"),
  ];
  const results = [];
  for (const scenario of scenariosFor("compas", 1, { 100: 24, 1000: 12 })) {
    // The model of compas is right so seldom that flipped labels cost it too little to be sure of.
    const dataset = scenario.fault?.startsWith("labels flipped") ? california : compas;
    results.push(await replay(engine, dataset, scenario, writeScenario(dataset, scenario, scratchFolder())));
  }
  const { healthyFlagged, healthyWindows, ...rest } = totals(results);
  expect(healthyFlagged / healthyWindows).toBeLessThanOrEqual(0.01);
  expect(rest).toEqual({
    healthyAlerts: 0,
    healthyActions: 0,
    retrainsOnBrokenData: 0,
    faults: 12,
    foundInTime: 12,
    withOneIncident: 12,
    diagnosedRightly: 12,
  });
});
