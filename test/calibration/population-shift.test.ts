import { expect, test } from "vitest";
import { Random } from "../../src/common/random.js";
import { SECOND, WEEK } from "../../src/common/time.js";
import { modelSchema } from "../../src/config/model.js";
import { FRAUD } from "../../src/demo/models.js";
import { trainingCsv } from "../../src/demo/simulation.js";
import { backtest } from "../../src/offline/backtest.js";
import { engine } from "../support/engine.js";
import { writeScratch } from "../support/files.js";

const START = Date.parse("2026-03-02T18:00:00Z");
const END = START + 104 * SECOND;

const csv = (random, rows, start, end, drifted) =>
  trainingCsv(FRAUD, random, { rows: Math.round(rows), span: { start, end }, conditions: { drifted } });

test.for([60.3, 61.2, 62.9])(
  "inputs that move together at second %s are drift, and no break some windows later",
  async (second) => {
    const [random, onset] = [new Random(6), START + second * SECOND];
    const before = csv(random, 250 * second, START, onset, false);
    const after = csv(random, 250 * (104 - second), onset, END, true);
    const { incidents } = await backtest(engine, {
      reference: writeScratch("reference.csv", csv(new Random(1), 6000, START - WEEK, START, false)),
      current: writeScratch("log.csv", before + after.slice(after.indexOf("\n") + 1)),
      settings: modelSchema.parse({ columns: FRAUD.columns, window: "4s", alert: { for: "2s" } }),
    });
    expect(incidents.map(({ diagnosis }) => diagnosis)).toEqual(["population_drift"]);
  },
);
