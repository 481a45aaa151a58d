import { readFileSync } from "node:fs";
import { beforeEach, expect, test } from "vitest";
import { groupBy, sum } from "../../src/common/collections.js";
import { modelSchema } from "../../src/config/model.js";
import { backtest } from "../../src/offline/backtest.js";
import { compareFiles } from "../../src/offline/check.js";
import { runCli } from "../support/cli.js";
import { engine } from "../support/engine.js";
import { needSharedData, sharedData, writeScratch } from "../support/files.js";

beforeEach(needSharedData);

const linesOf = (path) => readFileSync(sharedData(path), "utf8").trimEnd().split(/\r?\n/);
const writeLines = (name, header, lines) => writeScratch(name, [header, ...lines].join("\n"));

async function check(reference, current) {
  const { status, stdout } = await runCli([
    "check",
    "--reference",
    reference,
    "--current",
    current,
    "--json",
  ]);
  return { exit: status, ...JSON.parse(stdout) };
}

test("adult: a random split has nothing flagged", async () => {
  const { exit, findings } = await check(sharedData("adult/train.csv"), sharedData("adult/test.csv"));
  expect(findings.filter(({ detector }) => detector === "drift")).toHaveLength(15);
  expect(findings.filter(({ status }) => status !== "ok")).toEqual([]);
  expect(exit).toBe(0);
});

test("bank: the interest rate fell between 2008 and 2009, and callers' days did not change", async () => {
  const [header, ...calls] = linesOf("bank/bank-additional-full.csv");
  const { exit, findings } = await check(
    writeLines("2008.csv", header, calls.slice(0, 27_690)),
    writeLines("2009.csv", header, calls.slice(27_690, 39_130)),
  );
  const drift = (name) => findings.find(({ detector, subject }) => detector === "drift" && subject === name);
  expect(drift("euribor3m")).toMatchObject({
    status: "critical",
    reason: expect.stringContaining("moved down"),
  });
  expect(drift("day_of_week").status).toBe("ok");
  expect(exit).toBe(1);
});

test("california: mean monthly KS matches what NannyML publishes", async (context) => {
  const published = {
    Longitude: 0.712709,
    Latitude: 0.672904,
    HouseAge: 0.201638,
    MedInc: 0.154952,
    AveOccup: 0.14389,
    AveRooms: 0.129277,
    AveBedrms: 0.08914,
    Population: 0.073562,
  };
  const reference = sharedData("california/reference.csv");
  const ignore = ["id", "timestamp", "clf_target", "y_pred_proba", "y_pred"];
  const settings = modelSchema.parse({ columns: { ignore } });
  const months = [];
  for (const file of ["reference", "analysis"]) {
    const [header, ...houses] = linesOf(`california/${file}.csv`);
    for (const lines of groupBy(houses, (line) => line.match(/,(\d{4}-\d\d)-/)[1]).values()) {
      const current = writeLines("month.csv", header, lines);
      const { findings } = await compareFiles(engine, { reference, current, settings });
      months.push(findings.filter(({ detector }) => detector === "drift"));
    }
  }
  expect(months).toHaveLength(20);
  const errors = Object.entries(published).map(([column, expected]) => {
    const distances = months.map((findings) => findings.find(({ subject }) => subject === column).metrics.ks);
    return Math.abs(sum(distances) / months.length - expected);
  });
  await context.annotate(`largest error ${Math.max(...errors).toFixed(5)}`);
  expect(Math.max(...errors)).toBeLessThan(0.004);
});

test("the bank's move into 2009 is the world changing, not a broken feed", async () => {
  const [header, ...calls] = linesOf("bank/bank-additional-full.csv");
  const { incidents, actions } = await backtest(engine, {
    reference: writeLines("2008.csv", header, calls.slice(0, 27_690)),
    current: writeLines("2009.csv", header, calls.slice(27_690, 39_130)),
    settings: modelSchema.parse({}),
    windowRows: 12_000,
  });
  expect([incidents.map(({ diagnosis }) => diagnosis), actions]).toEqual([["population_drift"], []]);
});
