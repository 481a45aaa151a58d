import { existsSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { loadConfig, parseConfig } from "../../src/config/load.js";
import { starterConfig } from "../../src/config/template.js";
import { guessRoles } from "../../src/summary/guess-roles.js";
import { runCli } from "../support/cli.js";
import { editorComplaints } from "../support/config.js";
import { needSharedData, scratchFolder, sharedData, toCsv, writeScratch } from "../support/files.js";

const facts = (numeric, whole, distinct, min = null, max = null, timeShare = 0) => ({
  present: 1000,
  numeric,
  whole,
  distinct,
  min,
  max,
  timeShare,
});
const words = (distinct) => facts(false, true, distinct);
const integers = (distinct, min, max) => facts(true, true, distinct, min, max, 1);
const reals = (min, max) => facts(true, false, 1000, min, max, 1);
const dates = facts(false, true, 300, null, null, 1);

const rolesOf = (columns) =>
  guessRoles(Object.entries(columns).map(([name, known]) => ({ name, ...known }))).map(({ roles }) =>
    roles.join(),
  );

describe("guessing roles", () => {
  test.each([
    ["day", dates, "timestamp"],
    ["createdAt", integers(900, 1.7e12, 1.8e12), "timestamp"],
    ["date", integers(300, 20250101, 20251231), "timestamp"],
    ["revenue", integers(900, 1.7e9, 1.8e9), ""],
    ["time", reals(0, 90), ""],
    ["date_of_birth", dates, "ignore"],
    ["Request ID", words(1000), "id"],
    ["row", integers(1000, 1, 1000), "id"],
    ["store_id", integers(200, 1, 900), "categorical"],
    ["comment", words(1000), "ignore"],
    ["output", { ...words(1000), labelledScores: true }, "score"],
    ["model_version", words(2), "version"],
    ["app_version", words(5), ""],
    ["y_pred_proba", reals(0, 1), "score"],
    ["credit_score", reals(0, 1), ""],
    ["score", reals(300, 850), ""],
    ["predicted_label", words(2), "prediction"],
    ["y_true", integers(2, 0, 1), "label"],
    ["responseTime", reals(1, 90), "latency"],
    ["SEX", integers(2, 1, 2), "protected,categorical"],
    ["essex", words(2), ""],
    ["year", integers(3, 2020, 2022), "ignore"],
    ["year_built", integers(90, 1900, 2022), ""],
    ["season", integers(4, 1, 4), "categorical"],
    ["num_children", integers(6, 0, 5), ""],
    ["label", { ...words(0), present: 0 }, ""],
  ])("%s (case %#)", (name, known, expected) => {
    expect(rolesOf({ [name]: known })).toEqual([expected]);
  });

  test("the best-named column takes a role, and its rivals are set aside", () => {
    const columns = { opened: dates, timestamp: dates, row: integers(1000, 0, 999), id: words(1000) };
    expect(rolesOf(columns)).toEqual(["ignore", "timestamp", "ignore", "id"]);
  });

  test("Nixtla's names make a forecaster, whose model names its forecast and its intervals", () => {
    const table = { unique_id: words(20), ds: dates, cutoff: dates, y: reals(0, 9), AutoETS: reals(0, 9) };
    const roles = ["series", "target_time", "timestamp", "label", "prediction"];
    expect(rolesOf(table)).toEqual(roles);
    for (const [low, high] of [
      ["AutoETS-lo-80", "AutoETS-hi-80"],
      ["p10", "p90"],
    ])
      expect(rolesOf({ ...table, [low]: reals(0, 9), [high]: reals(0, 9) })).toEqual([
        ...roles,
        "score",
        "score",
      ]);
    expect(rolesOf({ ds: dates, p10: reals(0, 9), p90: reals(0, 9) }).slice(1)).toEqual(["", ""]);
  });

  test("dates such as 20260301 are kept where the rows have a time to count their age from", () => {
    const last_order = integers(300, 20250101, 20251231);
    expect([rolesOf({ last_order, ts: dates })[0], rolesOf({ last_order })[0]]).toEqual(["", "ignore"]);
  });

  test("y is a label unless there is an x", () => {
    expect(rolesOf({ a: reals(0, 9), y: reals(0, 9) })).toEqual(["", "label"]);
    expect(rolesOf({ x: reals(0, 9), y: reals(0, 9) })).toEqual(["", ""]);
  });
});

test("the written file gives back any name unchanged", () => {
  const awkward = [..."$#:{}[],'\"\\\n\r\t *&!\u0085\u2028\ufeff\0", "${", "A}", "null", "1.10", "<<", "no"];
  const name = fc.oneof(
    fc.string({ unit: fc.constantFrom(...awkward), minLength: 1, maxLength: 5 }),
    fc.string({ unit: "binary", minLength: 1 }),
  );
  const names = fc.uniqueArray(name, { minLength: 3, maxLength: 3 });
  const property = fc.property(names, ([model, label, ignored]) => {
    // The loader refuses it as a key; as a column it is a value like any other.
    fc.pre(model !== "__proto__");
    const guesses = [
      { column: label, roles: ["label"], reason: "why" },
      { column: ignored, roles: ["ignore"], reason: "why" },
    ];
    const read = { missing: [label, ignored], header_row: 2 };
    const text = starterConfig({ model, baseline: "a.csv", read, schemaLocation: "s.json", guesses });
    const { models } = parseConfig(text, { file: "d.yaml", env: {} });
    expect(models[model]).toMatchObject({ read, columns: { label, ignore: [ignored] } });
  });
  fc.assert(property, { seed: 3, numRuns: 200 });
});

describe("the command", () => {
  const csv = toCsv(
    Array.from({ length: 120 }, (_, row) => ({
      id: `r${row}`,
      at: new Date(Date.UTC(2026, 0, 1, row)).toISOString(),
      amount: (row * 7.3) % 50,
      "$zone: #": row % 3,
      sex: row % 2 ? "F" : "M",
      score: (row % 10) / 10,
      prediction: row % 10 > 4 ? "yes" : "no",
      outcome: row % 7 > 3 ? "yes" : "no",
    })),
  );

  test("writes a file that loads, that an editor accepts, and that check can use", async () => {
    const file = writeScratch("fraud.csv", csv);
    const cwd = scratchFolder();
    const { status, stdout } = await runCli(["init", file, "--missing", "NA"], { cwd });
    expect(status).toBe(0);
    expect(stdout).toMatch(/^at +timestamp +its name, and 100% of its values are times$/m);
    expect(stdout).toMatch(/^amount +feature /m);

    const output = join(cwd, "driftwarden.yaml");
    expect(loadConfig(output).models.fraud).toMatchObject({
      baseline: file,
      read: { missing: ["NA"] },
      columns: {
        id: "id",
        timestamp: "at",
        score: "score",
        prediction: "prediction",
        label: "outcome",
        protected: ["sex"],
        categorical: ["$zone: #"],
      },
    });
    const text = readFileSync(output, "utf8");
    expect(editorComplaints(text)).toEqual([]);
    expect(existsSync(new URL(text.match(/^# yaml-language-server: \$schema=(\S+)\n/)[1]))).toBe(true);
    expect((await runCli(["check", "--config", output, "--current", file])).status).toBe(0);
  });

  test("replaces a file only with --force, and never the training file", async () => {
    const file = writeScratch("train.csv", csv);
    const output = writeScratch("mine.yaml", "# mine");
    const refused = await runCli(["init", file, "--output", output]);
    expect(refused).toMatchObject({ status: 2, stderr: expect.stringContaining("--force") });
    expect(readFileSync(output, "utf8")).toBe("# mine");

    expect((await runCli(["init", file, "--output", file, "--force"])).status).toBe(2);
    expect(readFileSync(file, "utf8")).toBe(csv);

    await runCli(["init", file, "--output", output, "--force", "--model", "2.0"]);
    expect(Object.keys(loadConfig(output).models)).toEqual(["2.0"]);
  });

  test("writes nothing for a file that cannot be a baseline", async () => {
    const file = writeScratch("labels.csv", "id,label\n1,yes\n2,no\n");
    const result = await runCli(["init", file], { cwd: dirname(file) });
    expect(result).toMatchObject({ status: 2, stderr: expect.stringContaining("no column left") });
    expect(existsSync(join(dirname(file), "driftwarden.yaml"))).toBe(false);
  });

  test("finds the roles in the California housing data", async (context) => {
    needSharedData(context);
    const cwd = scratchFolder();
    await runCli(["init", sharedData("california/reference.csv")], { cwd });
    expect(loadConfig(join(cwd, "driftwarden.yaml")).models.reference.columns).toMatchObject({
      id: "id",
      timestamp: "timestamp",
      score: "y_pred_proba",
      prediction: "y_pred",
      label: "clf_target",
      categorical: [],
      ignore: [],
    });
  });
});
