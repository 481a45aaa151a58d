import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import stringWidth from "string-width";
import { describe, expect, test } from "vitest";
import { runCli } from "../support/cli.js";
import { scratchFolder, toCsv, writeScratch } from "../support/files.js";

const cwd = scratchFolder();
const AWKWARD = "金額\u001b[31m and a name far too long for any narrow terminal";
const file = (name, count, make) =>
  writeScratch(name, toCsv(Array.from({ length: count }, (_, i) => make(i))), cwd);
const healthy = (i) => ({ zip: i % 7, country: i % 2 ? "DE" : "FR", amount: 31 + (i % 21) });

file("train.csv", 2100, healthy);
file("same.csv", 840, healthy);
file("shifted.csv", 840, (i) => ({ ...healthy(i), amount: 67 + (i % 21) }));
file("leaning.csv", 840, (i) => ({ ...healthy(i), country: i % 10 < 7 ? "DE" : "FR" }));
file("awkward-a.csv", 500, (i) => ({ [AWKWARD]: i % 50 }));
file("awkward-b.csv", 500, (i) => ({ [AWKWARD]: 30 + (i % 50) }));
writeScratch("empty.csv", "zip,country,amount\n", cwd);
writeScratch(
  "config.yaml",
  "models:\n  fraud:\n    baseline: train.csv\n    columns: {ignore: [amount], numeric: [zip]}\n    read: {missing: [FR]}\n  churn: {}\n",
  cwd,
);

const against = (current, ...flags) => ["check", "--reference", "train.csv", "--current", current, ...flags];
const check = (current, ...flags) => runCli(against(current, ...flags), { cwd });
const driftOf = ({ stdout }) => JSON.parse(stdout).findings.filter(({ detector }) => detector === "drift");

describe("the report", () => {
  test("healthy rows pass, with plain text in a pipe and no files left behind", async () => {
    const temporary = scratchFolder();
    const { status, stdout, stderr } = await runCli(against("same.csv"), { cwd, env: { TMPDIR: temporary } });
    expect({ status, stderr }).toEqual({ status: 0, stderr: "" });
    expect(stdout).toContain("same.csv (840 rows)");
    expect(stdout).toMatch(/\nNothing flagged \(.*\)\.\n$/);
    expect(stdout).not.toContain("\u001b");
    expect(readdirSync(temporary)).toEqual([]);
  });

  test("drift comes first, with its histograms and reason, and exits 1", async () => {
    const { status, stdout } = await check("shifted.csv");
    expect(status).toBe(1);
    expect(stdout).toMatch(
      /CURRENT\ncritical +amount .* [▁-█]+·+ +·+[▁-█]+\n +amount moved up: median 41 → 77/,
    );
  });

  test("fits a narrow terminal, and users' text cannot drive it", async () => {
    const args = ["check", "--reference", "awkward-a.csv", "--current", "awkward-b.csv"];
    const { stdout } = await runCli(args, { cwd, env: { COLUMNS: "66" } });
    expect(stdout).toMatch(/critical +金額.*… /);
    expect(stdout).not.toContain("\u001b");
    expect(Math.max(...stdout.split("\n").map((line) => stringWidth(line)))).toBe(66);
  });

  test("--json prints the status and findings alone, with the roles applied", async () => {
    const result = await check(
      "shifted.csv",
      "--json",
      "--categorical",
      "zip",
      "--ignore",
      "amount, country",
    );
    expect(result.status).toBe(0);
    expect(JSON.parse(result.stdout)).toEqual({ status: "ok", findings: expect.any(Array) });
    expect(driftOf(result)).toMatchObject([{ subject: "zip", rows: 840, metrics: { chi2: 0, chi2_p: 1 } }]);
  });

  test("a closed pipe changes nothing", async () => {
    const result = await runCli(against("same.csv"), { cwd, onSpawn: (child) => child.stdout.destroy() });
    expect(result).toMatchObject({ status: 0, stderr: "" });
  });
});

describe("what it could not know", () => {
  const CAVEAT =
    /cannot tell a lasting change from an ordinary bad day or a time of day.*--timestamp.*backtest/;
  const unwrapped = (text) => text.replaceAll("\n", " ");

  test("files without times get a caveat, and the verdict stays last", async () => {
    const { stdout, stderr } = await check("shifted.csv");
    expect(unwrapped(stdout)).toMatch(CAVEAT);
    expect(stdout).toMatch(/\nCritical \(.*\)\.\n$/);
    expect(stderr).toBe("");
  });

  test("the HTML report has it too", async () => {
    await check("shifted.csv", "--html", "caveat.html");
    expect(readFileSync(join(cwd, "caveat.html"), "utf8")).toMatch(CAVEAT);
  });

  test("with --json it goes to standard error, and only when something is flagged", async () => {
    const flagged = await check("shifted.csv", "--json");
    expect(flagged.stderr).toMatch(CAVEAT);
    expect(Object.keys(JSON.parse(flagged.stdout))).toEqual(["status", "findings"]);
    expect((await check("same.csv", "--json")).stderr).toBe("");
  });

  test("a reference with windows of its own needs no caveat", async () => {
    const at = (minutes) => new Date(Date.UTC(2026, 2, 2, 0, minutes)).toISOString();
    file("timed-train.csv", 2880, (i) => ({ ...healthy(i), ts: at(i) }));
    file("timed-shifted.csv", 240, (i) => ({ ...healthy(i), amount: 67 + (i % 21), ts: at(2880 + i) }));
    const args = [
      "check",
      "--reference",
      "timed-train.csv",
      "--current",
      "timed-shifted.csv",
      "--timestamp",
      "ts",
    ];
    const plain = await runCli(args, { cwd });
    expect(plain.status).toBe(1);
    expect(unwrapped(plain.stdout)).not.toMatch(CAVEAT);
    expect(await runCli([...args, "--json"], { cwd })).toMatchObject({ status: 1, stderr: "" });
  });
});

describe("exit status", () => {
  test("a warning fails only with --fail-on warning", async () => {
    const lenient = await check("leaning.csv", "--json");
    expect([lenient.status, JSON.parse(lenient.stdout).status]).toEqual([0, "warning"]);
    expect((await check("leaning.csv", "--fail-on", "warning")).status).toBe(1);
  });

  test("a file without rows is reported, and is not a pass", async () => {
    const { status, stdout } = await check("empty.csv", "--json");
    expect([status, JSON.parse(stdout).status]).toEqual([2, "no_data"]);
  });

  test.for([
    [against("absent.csv"), /absent\.csv/],
    [against("awkward-a.csv"), /none of the reference's monitored columns/],
    [against("same.csv", "--label", "amont"), /Did you mean "amount"/],
    [against("same.csv", "--fail-on", "ok"), /warning, critical/],
    [against("same.csv", "--numeric", "zip", "--categorical", "zip"), /cannot be both/],
    [against("same.csv", "--model", "fraud"), /give --config/],
    [against("same.csv", "--config", "config.yaml"), /give --model \(fraud, churn\)/],
    [against("same.csv", "--config", "config.yaml", "--model", "frod"), /Did you mean "fraud"/],
    [
      against("same.csv", "--time-zone", "Nowhere/Land"),
      /--time-zone: "Nowhere\/Land" is not a time zone.*IANA/,
    ],
    [["check", "--current", "same.csv"], /--reference/],
  ])("%j exits 2 and names the cause", async ([args, message]) => {
    const result = await runCli(args, { cwd });
    expect(result).toEqual({ status: 2, stdout: "", stderr: expect.stringMatching(message) });
    expect(result.stderr).not.toMatch(/^\s+at /m);
  });
});

test("--config gives the baseline, roles and reading options, and flags override it", async () => {
  const flags = ["--config", "config.yaml", "--model", "fraud", "--categorical", "zip", "--json"];
  const result = await runCli(["check", "--current", "shifted.csv", ...flags], { cwd });
  expect(result.status).toBe(0);
  expect(driftOf(result).map(({ subject, metrics, rows }) => [subject, metrics.chi2, rows])).toEqual([
    ["zip", 0, 840],
    ["country", 0, 420],
  ]);
});
