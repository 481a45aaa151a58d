import { expect, test } from "vitest";
import { loadDataset } from "../bench/alerts/datasets.mjs";
import { replay, scenariosFor, totals } from "../bench/alerts/replay.mjs";
import { writeScenario } from "../bench/alerts/traffic.mjs";
import { EmbeddedEngine } from "../dist/store/engine.js";
import { needSharedData, scratchFolder, sharedData } from "./support/files.js";

test("a small run of the alert benchmark keeps its rates", { timeout: 240_000 }, async (context) => {
  needSharedData(context);
  const engine = EmbeddedEngine.scratch();
  context.onTestFinished(() => engine.close());
  const dataset = await loadDataset(engine, sharedData("."), "compas");
  const results = [];
  for (const scenario of scenariosFor("compas", 1, { 100: 24, 1000: 12 })) {
    const files = writeScenario(dataset, scenario, scratchFolder());
    results.push(await replay(engine, dataset, scenario, files));
  }
  // This model is right so seldom that flipped labels cost it little, and take longer to be sure of.
  const flipped = results.find(({ fault }) => fault?.startsWith("labels flipped"));
  expect(flipped.foundIn).toBeGreaterThan(0);
  const { healthyFlagged, healthyWindows, ...rest } = totals(results.filter((each) => each !== flipped));
  expect(healthyFlagged / healthyWindows).toBeLessThanOrEqual(0.01);
  expect(rest).toEqual({
    ...{ healthyAlerts: 0, healthyActions: 0, retrainsOnBrokenData: 0 },
    ...{ faults: 11, foundInTime: 11, withOneIncident: 11, diagnosedRightly: 11 },
  });
});
