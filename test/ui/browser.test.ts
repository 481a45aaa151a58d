import { execFile } from "node:child_process";
import { readFileSync } from "node:fs";
import { createServer, request } from "node:http";
import { join } from "node:path";
import { promisify } from "node:util";
import type { Browser } from "playwright-core";
import { afterAll, afterEach, beforeAll, describe, expect, it, onTestFinished } from "vitest";
import { parse } from "yaml";
import { CHROMIUM, launchChromium } from "../../scripts/chromium.mjs";
import { scratchFolder } from "../support/files.js";
import { unlessCi } from "../support/needs.js";
import { eventually, startService } from "../support/service.js";
import { HOSTILE } from "./worlds.mjs";

const RANKER = "search/ranker #2";
const TOKENS = {
  "on-call": { token: "on-call-0123456789", scopes: ["admin"] },
  viewer: { token: "viewer-0123456789", scopes: ["read"] },
  payments: { token: "payments-0123456789", scopes: ["read"], team: "payments" },
};
const AS_ADMIN = { authorization: `Bearer ${TOKENS["on-call"].token}` };

let browser: Browser;
let service: Awaited<ReturnType<typeof startService>>;
let receiver: Awaited<ReturnType<typeof listening>>;
let receiverStatus = 400;
let errors = [];

async function listening(handle) {
  const server = createServer(handle);
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  return {
    url: `http://127.0.0.1:${server.address().port}`,
    stop: () => server.close().closeAllConnections(),
  };
}

const get = async (path) => (await service.request("GET", path, undefined, AS_ADMIN)).body;
const button = (scope, name) => scope.getByRole("button", { name, exact: true });

/** A new tab, signed in with the named token unless that is null. */
async function open(hash, who = "on-call", base = `${service.url}/`) {
  const page = await browser.newPage();
  onTestFinished(() => page.close());
  page.on("console", (message) => message.type() === "error" && errors.push(message.text()));
  page.on("pageerror", (error) => errors.push(error.message));
  page.on("request", (sent) => sent.url().startsWith(base) || errors.push(`asked for ${sent.url()}`));
  if (who)
    await page.addInitScript(
      (token) => sessionStorage.setItem("driftwarden.token", token),
      TOKENS[who].token,
    );
  await page.goto(`${base}#/${hash}`);
  return page;
}

async function confirm(scope, verb, reason) {
  await button(scope, verb).first().click();
  const dialog = scope.getByRole("dialog");
  if (reason) await dialog.getByLabel("Reason").fill(reason);
  await button(dialog, verb).click();
  return dialog;
}

/** The browser logs each refused request; a test that provokes one says so. */
function expectRefusals(status) {
  errors = errors.filter((error) => !error.includes(`status of ${status}`));
}

describe.skipIf(unlessCi(!CHROMIUM))("the web UI (needs chromium on PATH)", () => {
  beforeAll(async () => {
    const folder = scratchFolder();
    const seeding = promisify(execFile)(
      process.execPath,
      [join(import.meta.dirname, "seed.mjs"), folder, "4", `fraud,${RANKER}`],
      { timeout: 150_000 },
    );
    browser = await launchChromium();
    receiver = await listening((_, response) => response.writeHead(receiverStatus).end());
    await seeding;
    const config = parse(readFileSync(join(folder, "driftwarden.yaml"), "utf8"));
    const alerting = { channels: { ops: { type: "webhook", url: receiver.url } }, routes: [{ to: ["ops"] }] };
    service = await startService({ ...config, ...alerting, server: { tokens: TOKENS } }, { folder });
  }, 180_000);
  afterAll(async () => {
    await browser?.close();
    receiver?.stop();
  });
  afterEach(() => expect(errors.splice(0)).toEqual([]));

  it("signs in, keeps the linked page, and shows a refusal's reason", async () => {
    const page = await open("models/fraud", null);
    await page.getByLabel("Token").fill("not-a-token");
    await page.keyboard.press("Enter");
    expect(await page.getByRole("alert").textContent()).toMatch(/does not know that token/);
    await page.getByLabel("Token").fill(TOKENS.viewer.token);
    await page.keyboard.press("Enter");

    const dialog = await confirm(page, "Approve");
    expect(await dialog.getByRole("alert").textContent()).toMatch(/lacks the scope "operate"/);
    await page.reload();
    await button(page, "Sign out").click();
    await page.getByLabel("Token").waitFor();
    expect(await page.evaluate(() => JSON.stringify([sessionStorage, localStorage]))).not.toContain(
      "0123456789",
    );
    expectRefusals(401);
    expectRefusals(403);
  });

  it("tells the story on the first screen of a message's link, and names stay text", async () => {
    const page = await open("models/fraud");
    const story = page.getByRole("region", { name: "Incident", exact: true });
    expect(await story.innerText()).toMatch(
      /Broken upstream data.*account_age_days.*Going on for 2h.*Fall back to version 6/s,
    );
    const { y, height } = await story.boundingBox();
    expect(y + height).toBeLessThan(page.viewportSize().height);

    await page.getByRole("img", { name: "Accuracy, with 95% intervals over time" }).waitFor();
    expect(await page.getByRole("region", { name: "Fairness" }).getByRole("img").count()).toBe(8);
    await page
      .getByRole("region", { name: "Drift and quality" })
      .getByRole("link", { name: HOSTILE })
      .click();
    await page.getByRole("heading", { level: 1, name: HOSTILE }).waitFor();
    expect(await page.locator(".categories li").first().innerText()).toMatch(
      /<img src=x onerror=alert\(1\)>\s+3\d% → 7\d%/,
    );
    expect(await page.locator("main img").count()).toBe(0);
  });

  it("goes from the fleet to an incident, and approving moves the route until it is restored", async () => {
    const page = await open("");
    await page.getByRole("link", { name: "Broken upstream data" }).click();
    const route = page.getByRole("region", { name: "Incident", exact: true }).locator(".route");
    expect(await route.textContent()).toBe("version 7");

    await confirm(page, "Approve", "the feed is down");
    await route.filter({ hasText: /Fallback\s*version 6/ }).waitFor();
    expect(await get("/v1/models/fraud/route")).toEqual({
      mode: "fallback",
      versions: [{ version: "6", weight: 1 }],
    });
    await page.getByText("approved by on-call").first().waitFor();

    await confirm(page, "Acknowledge");
    await page.getByText("Acknowledged by on-call").waitFor();
    await confirm(page, "Silence", "being mended");
    await page.getByText("by on-call: being mended").waitFor();
    await confirm(page, "End silence");
    await page.getByText("by on-call: being mended").waitFor({ state: "detached" });
    await confirm(page, "Restore");
    await route.filter({ hasText: /^version 7$/ }).waitFor();
  });

  it("works by keyboard alone, and keeps its state in the address", async () => {
    const page = await open("incidents");
    const focused = () => page.evaluate(() => document.activeElement.textContent);
    await page.getByRole("link", { name: "Broken upstream data" }).waitFor();
    await page.keyboard.type("gf");
    await page.getByRole("link", { name: "fraud" }).and(page.locator("tr:has(.sparkline) a")).waitFor();
    await page.keyboard.type("/rank");
    await page.getByRole("link", { name: "fraud" }).waitFor({ state: "detached" });
    expect(page.url()).toMatch(/#\/\?q=rank$/);
    await page.keyboard.press("Tab");
    expect(await focused()).toBe(RANKER);
    await page.keyboard.press("Enter");
    await page.getByRole("heading", { level: 1, name: RANKER }).waitFor();

    for (let presses = 0; presses < 10 && (await focused()) !== "Custom"; presses++)
      await page.keyboard.press("Tab");
    await page.keyboard.press("Enter");
    await page.getByRole("dialog").waitFor();
    await page.keyboard.press("Escape");
    await page.getByRole("dialog").waitFor({ state: "detached" });
    expect(await focused()).toBe("Custom");
    await page.keyboard.press("Shift+Tab");
    await page.keyboard.press("Enter");
    await page.waitForURL(/#\/models\/search%2Franker%20%232\?last=30d$/);
    expect(await page.getByRole("link", { name: "clicks" }).getAttribute("href")).toMatch(
      /clicks\?last=30d$/,
    );
  });

  it("corrects and replays a dead letter, and retries a failed delivery", async () => {
    await service.post("/v1/predictions", { features: { a: 1 } }, AS_ADMIN);
    await service.post("/v1/models/fraud/fallback", { force: true }, AS_ADMIN);
    await eventually(async () => (await get("/v1/deliveries?status=pending")).deliveries.length === 0);
    const [failed] = (await get("/v1/deliveries?status=failed")).deliveries;
    const page = await open("undelivered");

    const dialog = await confirm(page, "Replay");
    expect(await dialog.getByRole("alert").textContent()).toMatch(/still refused: model is required/);
    await dialog.getByRole("textbox").fill('{"model": "fraud"}');
    await button(dialog, "Replay").click();
    await page.getByText("No dead letters").waitFor();

    receiverStatus = 204;
    await confirm(page, "Retry");
    const sent = await eventually(async () => (await get("/v1/deliveries?status=sent")).deliveries[0]);
    expect(sent.id).toBe(failed.id);
  });

  it("bounds its routes' ranges, keeps teams apart, and gives a column's segments", async () => {
    const ask = async (path, who = "on-call") =>
      (
        await service.request("GET", `/v1/${path}`, undefined, {
          authorization: `Bearer ${TOKENS[who].token}`,
        })
      ).status;
    expect(await ask("models/fraud/history?from=1970-01-02&to=2089-01-01")).toBe(200);
    expect(await ask("models/fraud/history?to=2200-01-01")).toBe(400);
    expect(await ask("fleet?from=2026-02-01&to=2026-01-01")).toBe(400);
    expect(await ask("models/nobody/history")).toBe(404);
    expect(await ask(`fleet?model=${encodeURIComponent(RANKER)}`, "payments")).toBe(403);
    expect((await get("/v1/models/fraud/feature?name=%27%5C")).distribution).toBeNull();

    const { distribution, segments } = await get("/v1/models/fraud/feature?name=account_age_days");
    expect(distribution.current.missing_rate).toBeCloseTo(0.4, 1);
    expect(segments.map(({ value }) => value).sort()).toEqual(["DE", "FR", "NL", "US"]);
    expect(segments.every(({ unusable }) => unusable.baseline === 0 && unusable.current > 0.25)).toBe(true);
  });

  it("takes feedback on an incident, counts it in the scorecard, and undoes it", async () => {
    const page = await open("models/fraud");
    const give = async (verb, verdict) => {
      await button(page, verb).click();
      await page.getByRole("radio", { name: verdict }).check();
      await page.getByLabel("Note").fill(HOSTILE);
      await button(page.getByRole("dialog"), verb).click();
      await page.getByRole("dialog").waitFor({ state: "detached" });
    };
    await give("Give feedback", /^Real/);
    await page.getByText(`Marked as real by on-call: ${HOSTILE}`).waitFor();
    await page.getByRole("region", { name: "Scorecard" }).getByText("1 of 1 real").waitFor();
    await give("Change feedback", /^False alarm/);
    await page.getByText("Marked as a false alarm", { exact: true }).waitFor();
    expect((await get("/v1/incidents?model=fraud")).incidents).toMatchObject([{ state: "closed" }]);

    await page.getByRole("link", { name: "Broken upstream data" }).click();
    await confirm(page, "Undo feedback");
    await button(page, "Give feedback").waitFor();
    expect((await get("/v1/feedback")).feedback).toMatchObject([
      { verdict: "false_alarm", undone_by: "on-call" },
      { verdict: "real", note: HOSTILE },
    ]);
    expect(await page.locator("main img").count()).toBe(0);
  });

  it("downloads a model card and a post-mortem with the token, and users' text stays text", async () => {
    const download = async (page, name) => {
      const [file] = await Promise.all([page.waitForEvent("download"), button(page, name).click()]);
      return readFileSync(await file.path(), "utf8");
    };
    const page = await open("models/fraud", "viewer");
    expect(await download(page, "Model card as Markdown")).toMatch(/^# Model card: fraud\n/);
    const { feedback } = await get("/v1/feedback");
    const incident = await open(`incidents/${feedback[0].incident}`, "viewer");
    const html = await download(incident, "Post-mortem as HTML");
    const reader = await browser.newPage();
    onTestFinished(() => reader.close());
    await reader.setContent(html);
    expect(await reader.locator("body").textContent()).toContain(HOSTILE);
    expect(await reader.locator("img, script, a").count()).toBe(0);
  });

  it("works under a path prefix, and says so when what it shows is old", async () => {
    const proxy = await listening((incoming, response) => {
      const { method, headers, url } = incoming;
      const onward = request(service.url + url.replace("/ml", ""), { method, headers }, (answer) =>
        answer.pipe(response.writeHead(answer.statusCode, answer.headers)),
      );
      incoming.pipe(onward);
    });
    onTestFinished(proxy.stop);
    const page = await open("", "payments", `${proxy.url}/ml/`);
    await page.getByRole("heading", { name: "1 model" }).waitFor();
    expect(errors).toEqual([]);

    proxy.stop();
    await page.keyboard.press("r");
    expect(await page.getByRole("alert").textContent()).toMatch(/does not answer.*may be out of date/);
    expect(await page.getByRole("link", { name: "fraud" }).count()).toBe(1);
    errors = errors.filter((error) => !error.includes("net::ERR_"));
  });
});
