import { afterAll, afterEach, beforeAll, describe, expect, it, onTestFinished } from "vitest";
import { CHROMIUM, launchChromium } from "../../scripts/chromium.mjs";
import { Random } from "../../src/common/random.js";
import { DAY, floorTo, iso, MINUTE } from "../../src/common/time.js";
import { runCli } from "../support/cli.js";
import { toCsv, writeScratch } from "../support/files.js";
import { unlessCi } from "../support/needs.js";
import { asEvent, COLUMNS, payments, trainingRows } from "../support/payments.js";
import { eventually, startService } from "../support/service.js";

const START = floorTo(Date.now(), DAY) - 50 * DAY;
const random = new Random(1);
const baseline = writeScratch("train.csv", toCsv(trainingRows(random)));
const errors = [];
let [browser, service] = [];

const button = (scope, name) => scope.getByRole("button", { name, exact: true });
const region = (page, name) => page.getByRole("region", { name, exact: true });

async function open(address) {
  const page = await browser.newPage();
  onTestFinished(() => page.close());
  page.on("pageerror", (error) => errors.push(error.message));
  await page.goto(address.startsWith("http") ? address : `${service.url}/#/${address}`);
  return page;
}

async function submit(page, verb, fields = {}) {
  await button(page, verb).first().click();
  const dialog = page.getByRole("dialog");
  for (const [label, text] of Object.entries(fields)) await dialog.getByLabel(label).fill(text);
  await button(dialog, verb).click();
  return dialog;
}

describe.skipIf(unlessCi(!CHROMIUM))("day-to-day operation in the web UI", () => {
  beforeAll(async () => {
    const live = { baseline, columns: COLUMNS, alert: { for: "0s" }, schedule: "0 0 1 1 *" };
    const models = {
      live: { ...live, responder: { mode: "auto", fallback_version: "6" } },
      old: { baseline, columns: COLUMNS, window: "1d" },
    };
    const first = await startService({ models });
    const rows = payments(random, Date.now() - 50 * MINUTE, 1500, 1900).map((row, index) => ({
      ...row,
      email: `person-${index}@example.com`,
      amount: index >= 900 ? null : row.amount,
    }));
    await first.post(
      "/v1/predictions",
      rows.map((row) => ({ ...asEvent("live", row), version: "7" })),
    );
    await first.stop();
    // The column is made private after its rows were stored.
    models.live.privacy = { drop: ["email"] };
    [browser, service] = await Promise.all([
      launchChromium(),
      startService({ models }, { folder: first.folder }),
    ]);
  });
  afterAll(() => browser?.close());
  afterEach(() => expect(errors.splice(0)).toEqual([]));

  it("evaluates now, shows the rows behind an alert, silences it alone, and closes its incident", async () => {
    const page = await open("models/live");
    await (await submit(page, "Evaluate now")).waitFor({ state: "detached" });
    const [incident] = (await service.get("/v1/incidents")).incidents;
    // The feed broke 21.5 minutes ago, in a window of an hour.
    expect(Math.abs(Date.now() - Date.parse(incident.began_at) - 21.5 * MINUTE)).toBeLessThan(6 * MINUTE);

    await page.goto(`${service.url}/#/incidents/${incident.id}`);
    await page.getByRole("link", { name: "Sample rows" }).first().click();
    const sample = region(page, "Sample rows");
    await sample.getByText("20 of 600 rows in which amount is missing").waitFor();
    expect(await sample.textContent()).not.toContain("example.com");
    await page.goBack();

    await submit(page, "Silence this alert", { Reason: "known" });
    await region(page, "Timeline")
      .getByText(/Silenced quality alerts about amount until .*: known/)
      .waitFor();
    expect((await service.get("/v1/silences")).silences).toMatchObject([
      { detector: "quality", subject: "amount" },
    ]);
    await submit(page, "Acknowledge", { Reason: "looking" });
    await region(page, "Timeline")
      .getByText(/Acknowledged the alerts about .*amount.*: looking/)
      .waitFor();

    await submit(page, "Close", { Reason: "mended" });
    await region(page, "Timeline")
      .getByText(/Closed by .*: mended/)
      .waitFor();
    expect((await service.get("/v1/alerts?state=firing")).alerts).toEqual([]);
    expect((await service.get("/v1/models/live/route")).mode).toBe("fallback");
    expect((await runCli(["close", incident.id, "--url", service.url])).stderr).toContain("closed already");
  });

  it("shows an import's verdicts, compares two of its days, and removes rows only once confirmed", async () => {
    const rows = payments(random, START, 1440, 2 * MINUTE, "r").map((row, index) =>
      index < 720 ? row : { ...row, country: "FR" },
    );
    const { stderr } = await runCli([
      "import",
      writeScratch("log.csv", toCsv(rows)),
      "--model",
      "old",
      "--url",
      service.url,
    ]);
    const page = await open(/http\S+/.exec(stderr)[0]);
    await region(page, "Drift and quality").getByRole("link", { name: "country" }).waitFor();

    await page.getByRole("link", { name: "Compare" }).click();
    const times = { "A from": 0, "A to": 1, "B from": 1, "B to": 2 };
    for (const [label, day] of Object.entries(times))
      await page.getByLabel(label).fill(iso(START + day * DAY).slice(0, 16));
    await button(page, "Compare").click();
    await region(page, "Overall").getByRole("row", { name: "Rows 720 720" }).waitFor();
    expect((await page.locator("section h2").allTextContents()).slice(0, 2)).toEqual(["Overall", "country"]);

    await page.goto(`${service.url}/#/models/old`);
    await page.getByRole("link", { name: "the last month that has any" }).waitFor();
    const count = async () => (await service.get("/v1/models/old")).predictions;
    const refused = await submit(page, "Erase rows", { Value: "r-0", "Type old": "other" });
    await refused.getByText("That is not the model's name.").waitFor();
    expect(await count()).toBe(1440);
    await button(refused, "Cancel").click();
    await (await submit(page, "Erase rows", { Value: "r-0", "Type old": "old" })).waitFor({
      state: "detached",
    });
    expect(await count()).toBe(1439);
    await submit(page, "Undo import", { "Type old": "old" });
    await eventually(async () => (await count()) === 0);
  });
});
