import { once } from "node:events";
import { createServer } from "node:http";
import Provider from "oidc-provider";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { CHROMIUM, launchChromium } from "../../scripts/chromium.mjs";
import { freePort } from "../../scripts/free-port.mjs";
import { sessionToken } from "../../src/server/oidc/session.js";
import { unlessCi } from "../support/needs.js";
import { startReceiver } from "../support/receiver.js";
import { eventually, startService } from "../support/service.js";

const KEY = "0123456789abcdef0123456789abcdef";
const GROUPS = { "on-call": ["staff", "risk", "other"], visitor: ["other"] };
let [service, browser, server, signedIn] = [];

/** A real provider, at which whoever `signedIn` names has already given their password. */
async function startProvider(returnTo) {
  server = createServer();
  await once(server.listen(0, "127.0.0.1"), "listening");
  const issuer = `http://127.0.0.1:${server.address().port}`;
  const provider = new Provider(issuer, {
    clients: [{ client_id: "driftwarden", client_secret: "secret", redirect_uris: [returnTo] }],
    claims: { email: ["email"], profile: ["groups"] },
    features: { devInteractions: { enabled: false } },
    findAccount: (_, accountId) => ({
      accountId,
      claims: () => ({ sub: accountId, email: `${accountId}@example.org`, groups: GROUPS[accountId] }),
    }),
  });
  const serve = provider.callback();
  server.on("request", async (request, response) => {
    if (!request.url.startsWith("/interaction/")) return serve(request, response);
    const grant = new provider.Grant({ accountId: signedIn, clientId: "driftwarden" });
    grant.addOIDCScope("openid email profile");
    await provider.interactionFinished(request, response, {
      login: { accountId: signedIn },
      consent: { grantId: await grant.save() },
    });
  });
  return issuer;
}

beforeAll(async () => {
  const port = await freePort();
  const public_url = `http://127.0.0.1:${port}`;
  const groups = {
    pods: { scopes: ["ingest"] },
    staff: { scopes: ["read"] },
    risk: { scopes: ["operate"], team: "risk" },
  };
  const oidc = {
    issuer: await startProvider(`${public_url}/`),
    client_id: "driftwarden",
    client_secret: "secret",
    session_key: KEY,
    groups,
  };
  const feed = await startReceiver((_request, response) => response.writeHead(503).end());
  const fraud = {
    team: "risk",
    schedule: "*/2 * * * * *",
    alert: { for: "0s" },
    responder: { fallback_version: "6", upstream: { feed: feed.url } },
  };
  service = await startService({
    server: { port, public_url, oidc },
    models: { fraud, clicks: { team: "ads" } },
  });
});
afterAll(async () => {
  await browser?.close();
  server.close().closeAllConnections();
});

const as = (groups, { key = KEY, expires = Date.now() + 600_000 } = {}) => ({
  authorization: `Bearer ${sessionToken({ name: "on-call", groups, expires }, key)}`,
});
const read = (path, headers) => service.request("GET", path, undefined, headers);

describe.skipIf(unlessCi(!CHROMIUM))("in a browser", () => {
  async function signIn(account) {
    browser ??= await launchChromium();
    signedIn = account;
    const page = await browser.newPage();
    onTestFinished(() => page.close());
    await page.route(
      (url) => url.hostname !== "127.0.0.1",
      (route) => route.abort(),
    );
    await page.goto(`${service.url}/#/models/fraud`);
    await page.getByRole("button", { name: "Use single sign-on" }).click();
    return page;
  }

  test("a person comes back to their page, and their approval carries their name", async () => {
    const actions = async () => (await read("/v1/actions", as(["staff"]))).body.actions;
    const served = Array.from({ length: 50 }, () => ({ model: "fraud", version: "7" }));
    await service.post("/v1/predictions", served, as(["pods"]));
    await eventually(async () => (await actions()).some(({ status }) => status === "proposed"));
    const page = await signIn("on-call");
    await page.getByRole("button", { name: "Approve", exact: true }).first().click();
    expect(page.url()).toBe(`${service.url}/#/models/fraud`);
    await page.getByRole("dialog").getByRole("button", { name: "Approve", exact: true }).click();
    const approved = await eventually(async () => (await actions()).find(({ decided_by }) => decided_by));
    expect(approved).toMatchObject({ type: "fallback", decided_by: "on-call@example.org" });
  });

  test("a person in none of the groups is told so", async () => {
    const page = await signIn("visitor");
    expect(await page.getByRole("alert").textContent()).toMatch(
      /"visitor@example.org" is in none of server.oidc.groups/,
    );
  });
});

test("reading every model does not widen where a team's member may act", async () => {
  const both = as(["staff", "risk"]);
  const silence = async (model) =>
    (await service.post("/v1/silences", { model, subject: "x", duration: "1h", reason: "test" }, both))
      .status;
  expect([
    (await read("/v1/models/clicks", both)).status,
    (await silence("fraud")) < 300,
    await silence("clicks"),
  ]).toEqual([200, true, 403]);
});

test("no token, an expired one, another key's and a dropped group's are refused", async () => {
  const tried = [
    {},
    as(["staff"], { expires: Date.now() - 1 }),
    as(["staff"], { key: `${KEY}!` }),
    as(["former"]),
  ];
  for (const headers of tried) expect((await read("/v1/models", headers)).status).toBe(401);
});

test("an answer that belongs to another attempt gives no token", async () => {
  const { attempt } = (await service.post("/v1/sign-in", {})).body;
  for (const query of ["?code=1&state=other", `?code=1&state=${attempt.state}`])
    expect((await service.post("/v1/sessions", { query, attempt })).status).toBe(400);
});
