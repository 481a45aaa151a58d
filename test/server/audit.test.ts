import { afterAll, expect, test } from "vitest";
import { decisionEntries } from "../../src/audit/decisions.js";
import { newDeployment } from "../../src/responder/deployment.js";
import { ROUTES } from "../../src/server/app.js";
import { isAudited } from "../../src/server/auditing.js";
import { runCli } from "../support/cli.js";
import { toCsv, writeScratch } from "../support/files.js";
import { startReceiver } from "../support/receiver.js";
import { eventually, startService } from "../support/service.js";

const secret = (name) => `${name}-0123456789abcdef`;
const rows = Array.from({ length: 500 }, (_, index) => ({ amount: index % 50 }));
const feed = await startReceiver();
const gone = await startReceiver((_request, response) => response.writeHead(410).end());
const config = {
  server: {
    tokens: {
      ops: { token: secret("ops"), scopes: ["admin"] },
      ads: { token: secret("ads"), scopes: ["admin"], team: "ads" },
    },
  },
  channels: { hook: { type: "webhook", url: gone.url } },
  models: {
    fraud: {
      baseline: writeScratch("train.csv", toCsv(rows)),
      schedule: "* * * * * *",
      alert: { for: "0s", resolve_after: "0s" },
      responder: { fallback_version: "6", upstream: { features: feed.url } },
    },
    clicks: { team: "ads" },
  },
};
let service = await startService(config);
afterAll(() => service.stop());

const send = (method, path, body = undefined, token = "ops") =>
  service.request(method, path, body, { authorization: `Bearer ${secret(token)}` });
const post = (path, body = {}) => send("POST", path, body);
const get = async (path, token = "ops") => (await send("GET", path, undefined, token)).body;
const log = async (query = "") => (await get(`/v1/audit?limit=1000&${query}`)).entries;
const cli = (...args) =>
  runCli([...args, "--url", service.url], { env: { DRIFTWARDEN_TOKEN: secret("ops") } });
const first = (name, query = "") => eventually(async () => (await get(`/v1/${name}?${query}`))[name][0]);

test("only ingestion and routes that change nothing go without an entry of their own", () => {
  const exempt = ROUTES.filter((route) => route.method !== "get" && !isAudited(route));
  expect(exempt.map(({ path }) => path).sort()).toEqual([
    "/v1/formats/kserve",
    "/v1/formats/mlflow",
    "/v1/formats/sagemaker",
    "/v1/formats/seldon",
    "/v1/imports/:id/finish",
    "/v1/labels",
    "/v1/mlflow/events",
    "/v1/models/:model/flagger/:hook",
    "/v1/models/:model/metrics",
    "/v1/predictions",
    "/v1/sessions",
    "/v1/sign-in",
    "/v1/traces",
  ]);
});

test("a configured baseline and the first champion are recorded, and events are not", async () => {
  await post(
    "/v1/predictions",
    rows.map((features) => ({ model: "fraud", version: "7", features })),
  );
  await eventually(async () => (await log("type=champion")).length > 0);
  expect(await log("type=champion")).toMatchObject([
    { actor: "responder", summary: "Version 7 is the champion", note: "Seen in the traffic." },
  ]);
  expect(await log("type=config")).toMatchObject([{ model: "fraud", details: { rows: 500 } }]);
  expect(await log("type=request")).toEqual([]);
});

test("a canary's step and a promotion name the person who asked", async () => {
  const lineage = { owner: "risk", run: "https://ci.example/run?key=hunter2" };
  await post("/v1/models/fraud/releases", { version: "8", stage: "canary", lineage, by: "releaser" });
  await post("/v1/models/fraud/promote", { version: "8", by: "releaser", reason: "looks good" });
  const entries = (await log("actor=ops (releaser)")).reverse();
  expect(entries.map(({ type, summary }) => `${type} ${summary}`)).toEqual([
    "request Asked to move version 8 to canary",
    "release Version 8: Registered.",
    expect.stringMatching(/^release Version 8: Canary step 1 of/),
    "request Asked for a promote",
    "action Promote version 8: starting",
    "champion Version 8 is the champion, in place of version 7",
    expect.stringMatching(/^release Version 8: Now the champion/),
  ]);
  expect(entries[0].details).toMatchObject({ version: "8", stage: "canary", owner: "risk" });
});

test("an action is followed through each status, with who moved it", async () => {
  feed.answer = (_request, response) => response.writeHead(503).end();
  const { id, incident } = await first("actions", "status=proposed");
  await post(`/v1/actions/${id}/approve`, { by: "on-call", reason: "the feed is down" });
  await eventually(async () => (await get(`/v1/actions/${id}`)).status === "taken");
  const entries = (await log("model=fraud")).filter(({ target }) => target === id).reverse();
  expect(entries).toMatchObject([
    { actor: "responder", incident, details: { status: "proposed", previous_status: null } },
    { actor: "ops (on-call)", incident, type: "request", note: "the feed is down" },
    { actor: "ops (on-call)", details: { status: "starting", previous_status: "proposed" } },
    { actor: "responder", details: { status: "taken" } },
  ]);
});

test("each change by a person gets one entry, and a repeat or a refusal none", async () => {
  const from = new Date().toISOString();
  const [incident, delivery] = [await first("incidents"), await first("deliveries", "status=failed")];
  const silence = await post("/v1/silences", { model: "fraud", subject: "x", duration: "1h", reason: "why" });
  const file = writeScratch("log.csv", toCsv([...rows, ...rows, ...rows]));
  for (let turn = 0; turn < 2; turn++) {
    await post(`/v1/silences/${silence.body.id}/expire`);
    await post("/v1/models/fraud/acknowledge");
  }
  expect((await post("/v1/silences", { model: "fraud" })).status).toBe(400);
  await post(`/v1/deliveries/${delivery.id}/retry`);
  await post(`/v1/incidents/${incident.id}/feedback`, { verdict: "real" });
  await send("DELETE", `/v1/incidents/${incident.id}/feedback`);
  await post("/v1/responder/pause", { reason: "maintenance" });
  await post("/v1/responder/resume");
  await send("PUT", "/v1/models/clicks/baseline?name=march.csv&by=trainer", toCsv(rows));
  expect((await cli("import", file, "--model", "clicks", "--by", "loader")).status).toBe(0);
  await post("/v1/predictions", { model: "clicks", timestamp: "never" });
  const [letter] = (await get("/v1/dead-letters")).dead_letters;
  const payload = { model: "clicks", features: { password: "hunter2" } };
  await post("/v1/dead-letters/replay", { ids: [letter.id], payload });

  expect((await log(`type=request&from=${from}`)).reverse()).toMatchObject([
    { model: "fraud", summary: "Silenced all alerts about x for 1h", note: "why", target: silence.body.id },
    { model: "fraud", summary: "Ended the silence of all alerts about x" },
    { model: "fraud", summary: expect.stringMatching(/^Acknowledged /) },
    { model: "fraud", summary: "Retried a delivery to hook" },
    { model: "fraud", summary: "Marked the incident as real", incident: incident.id },
    { model: "fraud", summary: "Undid the verdict on the incident" },
    // These two handlers write no entry, so they show what a new route gets.
    { model: null, note: "maintenance", actor: "ops", details: { route: "POST /v1/responder/pause" } },
    { model: null, summary: "Resume automatic actions" },
    { model: "clicks", actor: "ops (trainer)", summary: "Registered the baseline march.csv, of 500 rows" },
    { model: "clicks", actor: "ops (loader)", summary: "Imported log.csv" },
    { model: "clicks", summary: "Replayed 1 dead letter", details: { corrected: true } },
  ]);
  expect(JSON.stringify(await log())).not.toMatch(/hunter2|0123456789abcdef/);
});

test("it is filtered and paged, and a team sees only its own", async () => {
  const all = await log("type=request");
  expect(await log("type=request&actor=ops")).toEqual(all);
  const { at } = all[3];
  expect([...(await log(`type=request&from=${at}`)), ...(await log(`type=request&to=${at}`))]).toEqual(all);
  const { entries, next_cursor } = await get("/v1/audit?type=request&limit=2");
  expect([...entries, ...(await log(`type=request&cursor=${next_cursor}`))]).toEqual(all);
  expect((await get("/v1/audit", "ads")).entries).toEqual(await log("model=clicks"));
  expect((await get("/v1/audit?model=fraud", "ads")).status).toBe(403);
  expect((await get(`/v1/audit?from=${at}&to=${at}`)).detail).toContain("`from` must be before `to`");
  expect((await send("DELETE", "/v1/audit")).status).toBe(405);
});

test("the command lists it after a crash, and the unchanged baseline is not recorded again", async () => {
  const before = await log("type=request");
  await service.stop("SIGKILL");
  service = await startService(config, { folder: service.folder });
  const [json, text, bad] = await Promise.all([
    cli("audit", "--type", "request", "--from", "1h", "--json"),
    cli("audit", "--model", "clicks", "--limit", "1"),
    cli("audit", "--limit", "0"),
  ]);
  expect(JSON.parse(json.stdout).entries).toEqual(before);
  expect(text.stdout).toMatch(/^\S+Z {2}clicks {2}ops {2}Replayed 1 dead letter\n$/);
  expect(text.stderr).toContain("There are older entries");
  expect(bad).toMatchObject({ status: 2, stderr: expect.stringContaining("--limit must be") });
  expect(await log("type=config")).toHaveLength(1);
});

test("a decision that changes nothing has no entries", () => {
  const state = { deployment: { ...newDeployment("fraud"), champion: "7" }, releases: [] };
  expect(decisionEntries(state, state, [], 0)).toEqual([]);
});
