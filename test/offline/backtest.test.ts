import { expect, test } from "vitest";
import { hourly, START } from "../support/backtest.js";
import { runCli } from "../support/cli.js";
import { scratchFolder, toCsv, writeScratch } from "../support/files.js";
import { randomForEachTest } from "../support/random.js";
import { eventually, startService } from "../support/service.js";

const random = randomForEachTest(4);
const at = (hour) => new Date(START + hour * 3_600_000).toISOString().replace(".000", "");
const sample = (mean) => Array.from({ length: 3000 }, () => ({ x: random.normal(mean) }));
const reference = writeScratch("train.csv", toCsv(sample(0)));
const rows = hourly(0, 8, 500, (hour) => ({ x: random.normal(hour === 3 || hour === 4 ? 1 : 0) }));
const log = writeScratch("log.csv", toCsv([...rows.toReversed(), { ts: "soon", x: 0 }]));
const NO_WARM_UP = writeScratch("c.yaml", "models: {m: {warm_up: 0s}}");
const run = (...args) =>
  runCli(["backtest", "--reference", reference, "--log", log, "--config", NO_WARM_UP, ...args]);

test("replays windows aligned to UTC, whatever the order of the rows or the machine's zone", async () => {
  const args = [
    "backtest",
    "--reference",
    reference,
    "--log",
    log,
    "--timestamp",
    "ts",
    "--window",
    "1h",
    "--config",
    NO_WARM_UP,
    "--json",
  ];
  const { stdout, stderr, status } = await runCli(args, { env: { TZ: "Asia/Kolkata" } });
  const { windows, alerts } = JSON.parse(stdout);
  expect(windows[3]).toMatchObject({ start: at(3), end: at(4), rows: 500, status: "critical" });
  expect(windows.map((window) => window.status).join()).toBe("ok,ok,ok,critical,critical,ok,ok,ok");
  expect(alerts).toMatchObject([
    { detector: "drift", subject: "x", severity: "critical", fired_at: at(4), resolved_at: at(7) },
  ]);
  expect(stderr).toContain("1 row without a readable time");
  expect(status).toBe(0);
});

test("windows of rows follow the file, and --fail-on sets the exit status", async () => {
  const { stdout, status } = await run(
    "--window-rows",
    "1500",
    "--ignore",
    "ts",
    "--json",
    "--fail-on",
    "warning",
  );
  expect(JSON.parse(stdout).windows).toMatchObject([
    { start: 0, end: 1500, status: "ok" },
    { start: 1500, end: 3000, status: "critical" },
    { start: 3000, end: 4001, rows: 1001, status: "ok" },
  ]);
  expect(status).toBe(1);
});

test("draws a timeline", async () => {
  const { stdout } = await run("--timestamp", "ts");
  expect(stdout).toMatch(/^drift x +···██···$/m);
  expect(stdout).toContain("2 of 8 windows flagged, 0 without data; 1 alert would have fired.");
});

test("says how to cut a log that has no times", async () => {
  expect(await run()).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("--timestamp, or use --window-rows"),
  });
});

test("judges each version apart, against its own baseline", async () => {
  const folder = scratchFolder();
  writeScratch("v2.csv", toCsv(sample(4)), folder);
  const config = writeScratch(
    "c.yaml",
    "models: {m: {warm_up: 0s, columns: {version: v}, versions: {2: {baseline: v2.csv}}}}",
    folder,
  );
  const mixed = hourly(0, 1, 1800, (_, row) => ({ v: 1 + (row % 3), x: random.normal(row % 3 ? 4 : 0) }));
  const args = [
    "--config",
    config,
    "--log",
    writeScratch("log.csv", toCsv(mixed)),
    "--timestamp",
    "ts",
    "--json",
  ];
  const [{ findings }] = JSON.parse((await run(...args)).stdout).windows;
  const drift = findings.filter(({ detector }) => detector === "drift");
  expect(Object.fromEntries(drift.map(({ version, status }) => [version, status]))).toEqual({
    1: "ok",
    2: "ok",
    3: "critical",
  });
});

test("a period of production can become the baseline", async () => {
  const service = await startService({
    models: { m: { baseline: reference, warm_up: "0s", schedule: "* * * * * *" } },
  });
  const events = (timestamp) =>
    sample(2).map((features) => ({ model: "m", timestamp, features, score: random.next() }));
  await service.post("/v1/predictions", [...events(at(1)), ...events(undefined)]);
  const statusOfX = async () =>
    (await service.get("/v1/models/m")).findings.find(
      ({ detector, subject }) => detector === "drift" && subject === "x",
    )?.status;
  await eventually(async () => (await statusOfX()) === "critical");
  const period = (from, to) =>
    runCli(["baseline", "--model", "m", "--from", from, "--to", to, "--url", service.url]);
  expect(await period(at(5), at(6))).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("has no rows"),
  });
  expect((await period(at(0), at(2))).stdout).toContain("3,000 rows");
  await eventually(async () => (await statusOfX()) === "ok");
  expect((await service.get("/v1/models/m")).baseline.columns).toEqual(["x", "timestamp", "score"]);
  await service.stop();
});
