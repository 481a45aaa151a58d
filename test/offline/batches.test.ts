import { mkdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { Random } from "../../src/common/random.js";
import { DAY, HOUR, iso, MINUTE } from "../../src/common/time.js";
import { modelSchema } from "../../src/config/model.js";
import { lookAtRun, runsIn } from "../../src/evaluation/runs.js";
import { parseTimestamp } from "../../src/ingest/timestamp.js";
import { guessSchedule } from "../../src/summary/guess-schedule.js";
import { runCli } from "../support/cli.js";
import { scratchFolder, toCsv, writeScratch } from "../support/files.js";
import { inCents, payments, trainingRows } from "../support/payments.js";
import { randomForEachTest } from "../support/random.js";

const MONDAY = Date.UTC(2026, 2, 2);
const random = randomForEachTest(1);
const reference = writeScratch("train.csv", toCsv(trainingRows(new Random(1))));

/** A run for each `[day, minutes after 04:00]`. */
const runs = (starts) =>
  starts.flatMap(([day, minutes]) =>
    payments(random, MONDAY + day * DAY + 4 * HOUR + minutes * MINUTE, 300, 200, day),
  );
const everyDay = (count) => Array.from({ length: count }, (_, day) => [day, 10]);

async function backtest(rows, ...flags) {
  const args = [
    "--reference",
    reference,
    "--log",
    writeScratch("log.csv", toCsv(rows)),
    "--timestamp",
    "ts",
    "--id",
    "id",
  ];
  const { stdout, stderr } = await runCli(["backtest", "--json", ...args, ...flags]);
  return { ...JSON.parse(stdout), stderr };
}

test("a backtest judges runs: one within its grace is quiet, a missed one alerts, and a re-run replaces", async () => {
  const starts = everyDay(14)
    .map(([day, minutes]) => [day, day === 8 ? 40 : minutes])
    .filter(([day]) => day !== 11);
  const rows = runs([...starts, [5, 200]]);
  const { windows, alerts, stderr } = await backtest(rows, "--batch", "0 4 * * *");
  expect(windows.map((each) => each.rows)).toEqual(everyDay(14).map(([day]) => (day === 11 ? 0 : 300)));
  expect(alerts).toMatchObject([
    { detector: "batch", severity: "critical", fired_at: windows[11].end, resolved_at: windows[12].end },
  ]);
  expect(stderr).toContain("300 rows replaced by a re-run");
  const strict = await backtest(rows, "--batch", "0 4 * * *", "--grace", "30m");
  expect(strict.alerts.map(({ severity }) => severity)).toEqual(["warning", "critical"]);
});

test("hourly windows tell a missed run from a late one, though no schedule is given", async () => {
  const starts = everyDay(13).map(([day]) => [day, day === 9 ? 75 : 40]);
  expect((await backtest(runs(starts))).alerts).toEqual([]);
  const { alerts } = await backtest(runs(starts.filter(([day]) => day !== 10)));
  expect(alerts).toMatchObject([{ detector: "batch", fired_at: iso(MONDAY + 10 * DAY + 8 * HOUR) }]);
});

test("neither a retry of some rows nor the next run replaces a run", async () => {
  const retried = runs([[1, 60]]).slice(0, 160);
  const veryLate = runs([[2, 20 * 60]]).map((row) => ({ ...row, id: row.id.replace(/^2/, "3") }));
  const rows = [
    ...runs([
      [0, 0],
      [1, 0],
      [3, 0],
    ]),
    ...retried,
    ...veryLate,
  ];
  const { windows } = await backtest(rows, "--batch", "0 4 * * *");
  expect(windows.map((each) => each.rows)).toEqual([300, 460, 0, 600]);
});

test("a run whose rows were removed is not missed", () => {
  const model = modelSchema.parse({ batch: { schedule: "0 4 * * *" } });
  const [run] = runsIn(model, { start: MONDAY, end: MONDAY + HOUR });
  const step = (judged) =>
    lookAtRun(
      run,
      { due: run.due, writes: 300, since: 0, judged },
      { writes: 0, now: run.end, force: false },
      model,
    ).step;
  expect([step(300), step(null)]).toEqual(["none", "judge"]);
});

test("a weekday model is not missed at the weekend, and its report is written", async () => {
  const html = join(scratchFolder(), "report.html");
  const rows = runs(everyDay(19).filter(([day]) => day % 7 < 5));
  const { windows, alerts } = await backtest(rows, "--batch", "0 4 * * 1-5", "--html", html);
  expect([windows.length, alerts]).toEqual([15, []]);
  expect(readFileSync(html, "utf8")).toContain("amount");
});

test("backtest and init name the schedule of rows that came in runs", async () => {
  const rows = runs(everyDay(6));
  expect((await backtest(rows, "--window", "1d")).stderr).toContain('--batch "10 4 * * *"');
  const cwd = scratchFolder();
  await runCli(["init", writeScratch("train.csv", toCsv(rows))], { cwd });
  expect(readFileSync(join(cwd, "driftwarden.yaml"), "utf8")).toContain('# batch: {schedule: "10 4 * * *"');
});

test("a shop's opening hours are not runs", () => {
  const open = (length) =>
    everyDay(9).map(([day]) => ({ start: day * DAY, end: day * DAY + length, rows: 500 }));
  expect([guessSchedule(open(10 * HOUR)), guessSchedule(open(MINUTE))]).toEqual([undefined, "0 0 * * *"]);
});

test("runs keep their local hour through a change of the clocks", () => {
  const model = modelSchema.parse({ time_zone: "America/New_York", batch: { schedule: "0 6 * * *" } });
  const due = runsIn(model, { start: Date.UTC(2026, 2, 7, 12), end: Date.UTC(2026, 2, 8, 12) }).map((run) =>
    iso(run.due),
  );
  expect(due).toEqual(["2026-03-07T11:00:00Z", "2026-03-08T10:00:00Z"]);
});

test("a folder and a glob are read as one log", async () => {
  const folder = scratchFolder();
  mkdirSync(join(folder, "logs"));
  for (const day of [0, 1, 2]) {
    const rows = payments(random, MONDAY + day * DAY, 480, 3 * MINUTE);
    writeScratch(`day-${day}.csv`, toCsv(day === 2 ? inCents(rows) : rows), join(folder, "logs"));
  }
  const statuses = async (log) => {
    const args = [
      "backtest",
      "--json",
      "--reference",
      reference,
      "--log",
      log,
      "--timestamp",
      "ts",
      "--id",
      "id",
      "--window",
      "1d",
    ];
    return JSON.parse((await runCli(args, { cwd: folder })).stdout).windows.map(({ status }) => status);
  };
  expect(await statuses("logs")).toEqual(["ok", "ok", "critical"]);
  expect(await statuses("logs/day-[01]*.csv")).toEqual(["ok", "ok"]);
});

test("init takes no date of the customer's for the time of prediction", async () => {
  const rows = trainingRows(random, 200).map((row) => ({
    ...row,
    renewed: iso(MONDAY - Math.floor(900 * random.next()) * DAY),
    signup_date: "2020-05-01",
  }));
  const { stdout } = await runCli(["init", writeScratch("train.csv", toCsv(rows))], { cwd: scratchFolder() });
  expect(stdout).toMatch(/^signup_date +ignore/m);
  expect(stdout).not.toMatch(/^\w+ +timestamp/m);
});

test("a date without separators is a date", () => {
  expect(parseTimestamp("20261224")).toBe(Date.UTC(2026, 11, 24));
});
