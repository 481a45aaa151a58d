import { execFile } from "node:child_process";
import { existsSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { promisify } from "node:util";
import type { Browser } from "playwright-core";
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from "vitest";
import { parse } from "yaml";
import { CHROMIUM, launchChromium } from "../../scripts/chromium.mjs";
import { HOUR, iso } from "../../src/common/time.js";
import { flaggedChecks, heatRows, servingSeries } from "../../src/report/replay-history.js";
import { runCli } from "../support/cli.js";
import { scratchFolder, toCsv, writeScratch } from "../support/files.js";
import { unlessCi } from "../support/needs.js";
import { randomForEachTest } from "../support/random.js";
import { startService } from "../support/service.js";
import { HOSTILE } from "../ui/worlds.mjs";

const CLOSER = "</script></style></title>";
const LIMIT = 2_000_000;
const START = Date.UTC(2026, 2, 2);
const ROLES = ["--prediction", "answer", "--label", "truth", "--protected", "sex"];

const random = randomForEachTest(8);
const folder = scratchFolder();
const file = (name, count, row) =>
  writeScratch(name, toCsv(Array.from({ length: count }, (_, index) => row(index))), folder);

/** The model is right nine times in ten. */
function row(index, shift) {
  const answer = random.pick(["yes", "no"]);
  return {
    [HOSTILE]: random.normal(shift, 1),
    [CLOSER]: random.pick(["plain", HOSTILE, CLOSER]),
    sex: random.pick(["F", HOSTILE]),
    answer,
    truth: index % 10 === 0 ? { yes: "no", no: "yes" }[answer] : answer,
  };
}

const reference = file("reference.csv", 2000, (index) => row(index, 0));
/** Twelve hours of 250 rows, the second half shifted. */
const log = file("log.csv", 3000, (index) => ({
  ...row(index, index < 1500 ? 0 : 1),
  at: iso(START + (index * HOUR) / 250),
}));
const CHECK = ["check", "--reference", reference, "--current", log, "--timestamp", "at", ...ROLES];
/** Twelve hours are too few for a warm-up, or for drift to count as decay. */
const hasty = writeScratch("hasty.yaml", "models: { m: { warm_up: 0s, responder: { retrain_after: 2h } } }");
const BACKTEST = [
  ...["backtest", "--config", hasty, "--reference", reference, "--log", log],
  ...["--timestamp", "at", ...ROLES],
];

describe("the report's path", () => {
  const absent = join(folder, "absent.csv");

  it.each([
    ["check", "--reference", absent, "--current", absent, "--html"],
    ["backtest", "--reference", absent, "--log", absent, "--html"],
    ["report", "--url", "not a URL", "--output"],
  ])("is tried before %s reads anything", async (...args) => {
    const { status, stdout, stderr } = await runCli([...args, join(folder, "no", "report.html")]);
    expect({ status, stdout }).toEqual({ status: 2, stdout: "" });
    expect(stderr).toMatch(/^Cannot write the report to .*report\.html: ENOENT/);
  });

  it("is never an input, and is left alone by a run that fails", async () => {
    expect((await runCli([...CHECK, "--html", log])).stderr).toContain("one of the input files");
    const [earlier, fresh] = [writeScratch("earlier.html", "kept"), join(folder, "fresh.html")];
    for (const path of [earlier, fresh])
      expect((await runCli([...CHECK, "--current", absent, "--html", path])).status).toBe(2);
    expect([readFileSync(earlier, "utf8"), existsSync(fresh)]).toEqual(["kept", false]);
  });
});

it("check loads no report code without --html", async () => {
  const hook = writeScratch(
    "hook.mjs",
    `export function load(url, context, next) {
      if (url.includes("/dist/report/")) throw new Error("loaded " + url);
      return next(url, context);
    }`,
  );
  const setUp = writeScratch(
    "set-up.mjs",
    `(await import("node:module")).register(${JSON.stringify(pathToFileURL(hook))});`,
  );
  const env = { NODE_OPTIONS: `--import ${pathToFileURL(setUp)}` };
  expect((await runCli(CHECK, { env })).status).toBe(1);
  expect((await runCli([...CHECK, "--html", join(folder, "x.html")], { env })).stderr).toContain(
    "loaded file:",
  );
});

it("a step of several windows shows the worst of them, and a gap stays a gap", () => {
  const window = (status, value) => ({
    findings: [
      { detector: "drift", subject: "__proto__", status, metrics: { psi: value } },
      { detector: "latency", subject: "ms", status, metrics: { p95: value } },
      { detector: "errors", subject: "error", status: "ok", metrics: {} },
    ],
  });
  const buckets = [[window("critical", 3), window("ok", 1)], [{ findings: [] }], [window("no_data", null)]];
  expect(heatRows(buckets)).toEqual([
    { subject: "__proto__", drift: "c-n", quality: "---", psi: [3, null, null] },
  ]);
  expect(servingSeries(buckets)[0]).toMatchObject({ status: "c-n", metrics: { p95: [3, null, null] } });
  expect(flaggedChecks(buckets)).toMatchObject([{ subject: "latency: ms", drift: "c-n" }]);
});

it("stays under 2 MB for 50 features, with long categories and more windows than steps", async () => {
  const wide = (isBroken) =>
    Object.fromEntries(
      Array.from({ length: 50 }, (_, column) => [
        `feature_${column}`,
        isBroken(column) ? null : `${Math.floor(random.next() * 20)}${"&".repeat(70)}`,
      ]),
    );
  const baseline = file("wide.csv", 500, () => wide(() => false));
  const later = file("later.csv", 1600, (index) =>
    wide((column) => (Math.floor(index / 50) + column) % 2 === 0),
  );
  const path = join(folder, "wide.html");
  const sized = async (...args) => {
    await runCli([...args, "--reference", baseline, "--html", path]);
    expect(statSync(path).size).toBeLessThan(LIMIT);
    return readFileSync(path, "utf8");
  };
  expect((await sized("check", "--current", later)).match(/id="column-\d+"/g)).toHaveLength(50);
  const replay = await sized("backtest", "--log", later, "--window-rows", "10");
  expect(replay).toContain("the worst of 2 windows");
  expect(replay.match(/class="heat-name"/g).length).toBeGreaterThanOrEqual(50);
});

describe.skipIf(unlessCi(!CHROMIUM))("reports in a browser (needs chromium on PATH)", () => {
  let browser: Browser;
  beforeAll(async () => {
    browser = await launchChromium();
  });
  afterAll(() => browser?.close());

  /** Runs the command, and opens what it wrote at a phone's width: styled, quiet, and with users' text as text. */
  async function opened(...args) {
    const path = join(scratchFolder(), "report.html");
    const run = await runCli([...args, path]);
    expect(existsSync(path), run.stderr).toBe(true);
    const page = await browser.newPage({ viewport: { width: 390, height: 800 }, colorScheme: "dark" });
    onTestFinished(() => page.close());
    const heard = [];
    page.on("console", (message) => heard.push(message.text()));
    page.on("pageerror", (error) => heard.push(error.message));
    page.on("request", (request) => heard.push(request.url()));
    await page.goto(pathToFileURL(path).href);
    expect(heard).toEqual([pathToFileURL(path).href]);
    expect(await page.locator("img, script").count()).toBe(0);
    expect(await page.locator("meta[http-equiv]").getAttribute("content")).toMatch(/^default-src 'none'/);
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(390);
    expect(await page.locator("body").innerText()).not.toMatch(/NaN|undefined/);
    const background = () => page.evaluate(() => getComputedStyle(document.body).backgroundColor);
    expect(await background()).not.toBe("rgb(255, 255, 255)");
    await page.emulateMedia({ media: "print" });
    expect(await background()).toBe("rgb(255, 255, 255)");
    await page.emulateMedia({ media: "screen" });
    return { ...run, page, text: (name) => page.getByRole("region", { name }).first().innerText() };
  }

  it("check leads with the verdict, and keeps its JSON and exit status", async () => {
    const { status, stdout, page, text } = await opened(...CHECK, "--json", "--html");
    expect([status, JSON.parse(stdout).status]).toEqual([1, "critical"]);
    expect((await page.locator("h2").allInnerTexts()).slice(0, 6)).toEqual([
      ...["Critical problems found", "Worst findings", "Baseline against current"],
      ...["Quality", "Performance", "Fairness"],
    ]);
    await page.getByRole("link", { name: HOSTILE }).first().click();
    expect(await page.locator(":target h3").innerText()).toBe(HOSTILE);
    expect(await text("Baseline against current")).toContain(CLOSER);
    expect(await text("Performance")).toMatch(/Accuracy\s+0\.9\s+0\.9\s/);
    expect(await text("Fairness")).toContain(HOSTILE);
  });

  it("backtest shows the heat map, serving, performance, alerts and actions", async () => {
    const { status, stdout, page, text } = await opened(...BACKTEST, "--window", "1h", "--json", "--html");
    expect([status, JSON.parse(stdout).windows.length]).toEqual([0, 12]);
    expect(await text("Verdict")).toContain("6 of 12 windows flagged");
    const names = await page.locator(".heat-name").allInnerTexts();
    expect([names[0], names.includes(CLOSER)]).toEqual([HOSTILE, true]);
    expect(await text("Serving")).toMatch(/Predictions\s+250/);
    expect(await text("Performance")).toMatch(/From labels\s+0\.9\s/);
    expect(await text("Alerts")).toContain("Firing from 2 Mar 2026 07:00 UTC to the end");
    expect(await text("Incidents and actions")).toMatch(/Population drift.*Retrain at 2 Mar 2026/s);
  });

  it("backtest by rows tells positions, never times", async () => {
    const { status, page, text } = await opened(
      ...BACKTEST,
      "--window-rows",
      "250",
      "--fail-on",
      "critical",
      "--html",
    );
    expect(status).toBe(1);
    const ticks = page.locator(".heat-axis").first().locator("text");
    expect(await ticks.allTextContents()).toEqual(["row 0", "1,000", "2,000"]);
    expect(await ticks.nth(1).getAttribute("x")).toBe("33.33%");
    expect(await text("Alerts")).toContain("Firing from row 1,750 to the end");
    expect(await page.locator("main").innerText()).not.toMatch(/\d\d:\d\d.*\d\d:\d\d.*\d\d:\d\d/s);
  });

  it("report tells of a running service's fleet, or of one model, within its rate limit", async () => {
    const home = scratchFolder();
    const seed = [join(import.meta.dirname, "../ui/seed.mjs"), home, "3", "fraud"];
    await promisify(execFile)(process.execPath, seed, { timeout: 50_000 });
    const config = parse(readFileSync(join(home, "driftwarden.yaml"), "utf8"));
    const service = await startService({ ...config, server: { rate_limit: 8 } }, { folder: home });
    const report = ["report", "--url", service.url];
    await service.post("/v1/predictions", { model: CLOSER });

    const fleet = await opened(...report, "--output");
    expect(await fleet.text("Models")).toMatch(/Unhealthy\s+Warming up\s+fraud/);
    expect(await fleet.text("Models")).toContain(CLOSER);

    const model = await opened(...report, "--model", "fraud", "--from", "6h", "--output");
    expect(await model.text("Incident")).toMatch(/Broken upstream data.*Fall back to version 6/s);
    expect(await model.text("Baseline against current")).toContain(HOSTILE);
    expect(await model.page.locator(".column").count()).toBe(8);

    const past = ["--from", "2020-01-01", "--to", "2020-02-01"];
    const before = await opened(...report, "--model", "fraud", ...past, "--output");
    expect(await before.page.locator("main").innerText()).not.toMatch(/Broken upstream|Worst findings/);

    const unjudged = await opened(...report, "--model", CLOSER, "--output");
    expect(await unjudged.page.title()).toContain(CLOSER);
    expect(await unjudged.text("Verdict")).toMatch(/No data now.*no baseline/s);

    const refusal = async (...args) => (await runCli([...report, ...args], { cwd: home })).stderr;
    expect(await refusal("--model", "absent")).toContain('No model "absent"');
    expect(await refusal("--from", "lately")).toContain("--from must be an ISO 8601 time");
  }, 180_000);
});
