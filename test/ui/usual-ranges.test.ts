import { readFileSync } from "node:fs";
import { join } from "node:path";
import { Ajv2020 } from "ajv/dist/2020.js";
import { beforeAll, expect, onTestFinished, test } from "vitest";
import { CHROMIUM, launchChromium } from "../../scripts/chromium.mjs";
import { describeUsual } from "../../src/common/calibration-text.js";
import { DAY, floorTo, HOUR, iso, SECOND } from "../../src/common/time.js";
import { storageSchema } from "../../src/config/storage.js";
import { PROGRESS } from "../../src/evaluation/progress.js";
import { otherSeries, servingSeries } from "../../src/report/replay-history.js";
import { replayNotes } from "../../src/report/replay-notes.js";
import { openStore } from "../../src/store/db/store.js";
import { saveFindings } from "../../src/store/repos/findings.js";
import { changes, saveState } from "../../src/store/repos/state.js";
import { runCli } from "../support/cli.js";
import { scratchFolder, writeScratch } from "../support/files.js";
import { unlessCi } from "../support/needs.js";
import { startService } from "../support/service.js";
import { HOSTILE } from "./worlds.mjs";

const HOURS = 20;
const END = floorTo(Date.now(), HOUR);
const RANGE = `from=${iso(END - HOURS * HOUR)}&to=${iso(END)}&buckets=${HOURS}`;
const WARMING_UP = { warming_up: true, windows: 20, seconds_left: (6.5 * DAY) / SECOND };

const plain = (detector, subject, metrics, more = {}) => {
  return { detector, subject, status: "ok", rows: 500, reason: `${subject} was judged`, metrics, ...more };
};
const ranged = (detector, subject, [metric, value, low, high], more = {}, metrics = {}) =>
  plain(detector, subject, { ...metrics, [metric]: value }, { usual: { metric, value, low, high }, ...more });

/** All is well until the last hour. Which number decides `amount` alternates. */
function findingsOf(hour) {
  const last = hour === HOURS - 1;
  const wave = Math.sin(hour / 3);
  const flagged = (status, shape, more = {}) => (last ? { status, shape, ...more } : {});
  const amount = hour % 8 < 4 ? ["psi", 0.4, 0, 0.6] : ["shift", 0.1, -0.5, 0.5];
  return [
    ranged("drift", "amount", amount, {}, { psi: 0.4, shift: 0.1 }),
    ranged("quality", "amount", ["missing_rate", last ? 0.12 : 0.01, 0, 0.03], flagged("critical", "break")),
    plain("drift", "age", last ? {} : { psi: 0.01 }, last ? { status: "no_data", error: HOSTILE } : {}),
    ranged(
      "latency",
      "ms",
      ["p95", last ? 90 : 40 + 8 * wave, 30 + 8 * wave, 50 + 8 * wave],
      flagged("warning", "change", { warming_up: true }),
    ),
    ranged("performance", "label", ["accuracy", last ? 0.7 : 0.9, 0.85, 0.93], flagged("warning", "bad_day")),
    plain("rule", "positive", { share: 0 }),
  ];
}

let service: Awaited<ReturnType<typeof startService>>;
beforeAll(async () => {
  const folder = scratchFolder();
  const store = await openStore(storageSchema.parse({ path: join(folder, "data") }));
  const windowOf = (hour) => ({ start: END - (HOURS - hour) * HOUR, end: END - (HOURS - hour - 1) * HOUR });
  for (let hour = 0; hour < HOURS; hour++)
    await saveFindings(store.evaluation, "new", windowOf(hour), findingsOf(hour));
  const times = { created_at: END, evaluated_at: END, due_at: END + DAY, window: windowOf(HOURS - 1) };
  const progress = (model, status, calibration) => ({
    id: model,
    model,
    status,
    calibration,
    error: null,
    ...times,
  });
  await saveState(
    store.queries,
    changes(PROGRESS, [
      progress("new", "critical", WARMING_UP),
      progress("settled", "ok", { warming_up: false, windows: 900, seconds_left: 0 }),
      progress("upgraded", "ok", undefined),
    ]),
  );
  await store.close();
  const baseline = writeScratch("train.csv", `amount,age\n${"1,5\n2,6\n".repeat(200)}`);
  const idle = { baseline, schedule: "0 0 1 1 *" };
  service = await startService({ models: { new: idle, settled: idle, upgraded: idle } }, { folder });
}, 60_000);

test.each([
  [["missing_rate", 0.12, 0, 0.03], "12%, usually 0% to 3%"],
  [["unseen_rate", 0.5, 0, 0], "50%, usually 0%"],
  [["shift", 1.26, -0.5, 0.5], "1.26, usually -0.5 to 0.5"],
  [["roc_auc", 0.9981, 0.9991, 0.9994], "0.9981, usually 0.9991 to 0.9994"],
])("%j reads %s", ([metric, value, low, high], text) => {
  expect(describeUsual({ metric, value, low, high })).toBe(text);
});

test("the history gives each bucket's usual range, shape and error, as a replay does", async () => {
  const { features, series, other_series } = await service.get(`/v1/models/new/history?${RANGE}`);
  const [amount, age] = features;
  expect(amount.drift_details).toBeUndefined();
  expect(amount.quality_details.slice(-2)).toEqual([
    null,
    { usual: { metric: "missing_rate", value: 0.12, low: 0, high: 0.03 }, shape: "break" },
  ]);
  expect(age.drift_details.at(-1)).toEqual({ error: HOSTILE });
  expect(series[0].details.at(-1)).toMatchObject({ usual: { value: 90 }, shape: "change", warming_up: true });
  expect(other_series.map(({ detector }) => detector)).toEqual(["performance"]);

  const buckets = Array.from({ length: HOURS }, (_, hour) => [{ findings: findingsOf(hour) }]);
  expect(servingSeries(buckets)[0].details).toEqual(series[0].details);
  expect(otherSeries(buckets)).toEqual(other_series);
  expect(replayNotes(buckets.flat())).toEqual([
    `1 window could not be judged in full, because the drift detector failed: ${HOSTILE}.`,
    expect.stringMatching(/^1 window showed a bad day: .*pages nobody/),
    expect.stringMatching(/^1 window .* too little history/),
  ]);
});

test("the warm-up is in the API and the metrics, and is unknown for a record of 0.1.0", async () => {
  for (const path of ["/v1/models", "/v1/fleet"]) {
    const { models } = await service.get(path);
    expect(Object.fromEntries(models.map(({ model, calibration }) => [model, calibration]))).toMatchObject({
      new: WARMING_UP,
      settled: { warming_up: false },
      upgraded: null,
    });
  }
  expect((await service.get("/metrics")).match(/^driftwarden_model_warming_up.*/gm).sort()).toEqual([
    'driftwarden_model_warming_up{model="new"} 1',
    'driftwarden_model_warming_up{model="settled"} 0',
  ]);
});

test.each(["models", "fleet", "models/{model}", "models/{model}/history", "models/{model}/feature"])(
  "/v1/%s answers as /openapi.json says",
  async (path) => {
    const { paths, components } = await service.get("/openapi.json");
    const { schema } = paths[`/v1/${path}`].get.responses["2XX"].content["application/json"];
    const fits = new Ajv2020({ strict: false }).compile({ ...schema, components });
    fits(await service.get(`/v1/${path.replace("{model}", "new")}?name=amount`));
    expect([fits.errors, fits({})]).toEqual([null, false]);
  },
);

test("status says all of it", async () => {
  const { stdout } = await runCli(["status", "--url", service.url, "--model", "new"]);
  const text = stdout.replace(/\s+/g, " ");
  expect(text).toContain("new degrading, warming up");
  expect(text).toContain("critical: amount was judged missing_rate is 12%, usually 0% to 3%. Break:");
  expect(text).toMatch(/accuracy is 0.7, usually 0.85 to 0.93. Bad day: [^.]*pages nobody/);
  expect(text).toContain(`Detectors that failed new: drift could not judge age: ${HOSTILE}`);
  expect(text).toContain("learned from 20 windows, and needs about 7d more");
});

test("so does a report", async () => {
  const output = join(scratchFolder(), "report.html");
  await runCli(["report", "--url", service.url, "--model", "new", "--output", output]);
  const html = readFileSync(output, "utf8");
  for (const said of [
    "12%, usually 0% to 3%",
    "Bad day:",
    "Warming up:",
    "Detector failed",
    'path class="band usual"',
  ])
    expect(html).toContain(said);
  expect(html).not.toContain(HOSTILE);
});

test.skipIf(unlessCi(!CHROMIUM))(
  "and the UI, whose heat map takes its colour from the verdict alone",
  async () => {
    const browser = await launchChromium();
    onTestFinished(() => browser.close());
    const page = await browser.newPage();
    await page.goto(`${service.url}/#/`);
    await page.getByRole("row", { name: /Warming up.*new/ }).waitFor();
    expect(await page.getByText("Warming up").count()).toBe(1);

    await page.goto(`${service.url}/#/models/new?${RANGE}`);
    const flagged = await page.getByRole("region", { name: "Flagged in the latest window" }).innerText();
    expect(flagged).toMatch(/Missing rate\s+12%, usually 0% to 3%.*Bad day.*Detector failed.*<img src=x/s);
    const chart = (title) => page.locator("figure", { has: page.getByRole("heading", { name: title }) });
    expect(await chart("Performance of label").innerText()).toMatch(
      /0\.7\s+usually 0\.85 to 0\.93.*Bad day/s,
    );
    expect(await chart("Latency").locator("path.usual").count()).toBe(1);

    // Its PSI is 0.4 throughout.
    const cells = page.locator(".heat-row", { hasText: "amount" }).locator(".heat-cells");
    const marks = await cells
      .locator(".verdicts path")
      .evaluateAll((all) => all.map((each) => each.classList[0]));
    expect(marks).toEqual(["ok", "critical"]);
    await cells.hover({ position: { x: (await cells.boundingBox()).width - 2, y: 10 } });
    await page.getByText("quality critical. Missing rate 12%, usually 0% to 3%. Break").waitFor();

    await page.goto(`${service.url}/#/models/new/features/amount?${RANGE}`);
    await chart("Drift: Shift").waitFor();
    const stretches = async (title) =>
      (await chart(title).locator("path.usual").getAttribute("d")).match(/M/g).length;
    expect([
      await stretches("Drift: PSI"),
      await stretches("Drift: Shift"),
      await stretches("Quality"),
    ]).toEqual([3, 2, 1]);
    expect(await page.locator("main img").count()).toBe(0);
  },
);
