import { expect, test } from "vitest";
import { loadDataset } from "../bench/alerts/datasets.mjs";
import { inTime, replay, scenariosFor, totals } from "../bench/alerts/replay.mjs";
import { writeScenario } from "../bench/alerts/traffic.mjs";
import { EmbeddedEngine } from "../dist/store/engine.js";
import { needSharedData, scratchFolder, sharedData } from "./support/files.js";

test("a small run of the alert benchmark keeps its rates", { timeout: 240_000 }, async (context) => {
  needSharedData(context);
  const engine = EmbeddedEngine.scratch();
  context.onTestFinished(() => engine.close());
  const dataset = await loadDataset(engine, sharedData("."), "compas");
  const results = [];
  for (const scenario of scenariosFor("compas", 9, { 100: 24, 1000: 12 })) {
    const files = writeScenario(dataset, scenario, scratchFolder());
    results.push(await replay(engine, dataset, scenario, files));
  }
  const { healthyFlagged, healthyWindows, ...rest } = totals(results);
  expect(healthyFlagged / healthyWindows).toBeLessThanOrEqual(0.01);
  expect(rest).toMatchObject({
    ...{ healthyAlerts: 0, healthyActions: 0, retrainsOnBrokenData: 0 },
    ...{ faults: 12, withOneIncident: 12, diagnosedRightly: 12 },
  });
  // This model is right so seldom that flipped labels cost it little, and take longer to be sure of.
  const late = results.filter((result) => result.fault && !inTime(result)).map(({ fault }) => fault);
  expect(late.filter((fault) => !fault.startsWith("labels flipped"))).toEqual([]);
});
