import { join } from "node:path";
import { expect, test } from "vitest";
import { DAY, MINUTE } from "../../src/common/time.js";
import { storageSchema } from "../../src/config/storage.js";
import { FEEDBACK } from "../../src/responder/incidents/feedback.js";
import { brokenSpanOf, INCIDENTS } from "../../src/responder/incidents/incident.js";
import { openStore } from "../../src/store/db/store.js";
import { changes, saveState } from "../../src/store/repos/state.js";
import { runCli } from "../support/cli.js";
import { startReceiver } from "../support/receiver.js";
import { simulate } from "../support/responder.js";
import { eventually, startService } from "../support/service.js";

const healthy = (responder, more) => simulate(responder, more).run(5, { 7: "well" });
let given = 0;
const judge = (world, verdict, more = {}) =>
  world.tell({ type: "feedback", action: `f${++given}`, incident: world.incidents[0].id, verdict, ...more });

test.for(["false_alarm", "expected"])(
  "%s closes the incident, ends its alerts and restores traffic",
  (verdict) => {
    const world = healthy().run(2, { 7: "nulls" });
    expect(world.route.mode).toBe("fallback");
    world.state.pause = { actor: "someone" };
    const [incident] = judge(world, verdict, { note: "planned" }).incidents;
    expect([incident.closed_at, world.state.alerts, world.route.mode]).toEqual([world.now, [], "normal"]);
    expect(world.actions.at(-1)).toMatchObject({ type: "restore", actor: "on-call", incident: incident.id });
    expect(world.feedback).toMatchObject([
      {
        verdict,
        note: "planned",
        actor: "on-call",
        subjects: ["age"],
        span: { start: incident.began_at, end: world.now },
      },
    ]);
    expect(incident.timeline.slice(-3).map(({ type }) => type)).toEqual(["feedback", "action", "closed"]);
  },
);

test("its proposals expire, and its call for a person ends", () => {
  const world = healthy({ mode: "suggest" }).run(1, { 7: "nulls" });
  world.incidents[0].escalation = "It needs a person.";
  expect(world.run(1, { 7: "nulls" }).escalated).toBe("It needs a person.");
  expect([judge(world, "false_alarm").log, world.state.alerts]).toEqual([["fallback expired"], []]);
});

test("a fallback that a person asked for stays", () => {
  const world = healthy({ mode: "suggest" }).run(1, { 7: "nulls" });
  world.tell({ type: "request", action: "a", wanted: "fallback" });
  expect(judge(world, "expected").route.mode).toBe("fallback");
});

test("real changes nothing but the record", () => {
  const world = healthy().run(2, { 7: "nulls" });
  const { alerts } = world.state;
  expect(judge(world, "real").incidents[0]).toMatchObject({ closed_at: null, feedback: { verdict: "real" } });
  expect([world.state.alerts, world.route.mode]).toEqual([alerts, "fallback"]);
});

test("a new verdict undoes the last, and keeps the subjects that were pending when it closed", () => {
  const world = healthy({ mode: "off" }, { alert: { for: "2m" } }).run(3, { 7: "drift" });
  const closed = world.run(1, { 7: "slow" }).now;
  expect(judge(world, "false_alarm").state.alerts).toEqual([]);
  judge(world.run(1, { 7: "wrong" }), "expected", { actor: "owner" });
  const about = { subjects: ["age", "latency_ms"], span: { end: closed } };
  expect(world.feedback).toMatchObject([
    { ...about, verdict: "false_alarm", undone_at: closed + MINUTE, undone_by: "owner" },
    { ...about, verdict: "expected", undone_at: null },
  ]);
  expect(world.state.alerts).toMatchObject([{ subject: "label", state: "pending" }]);
});

test("a verdict on a closed incident leaves the open one alone", () => {
  const world = healthy().run(1, { 7: "drift" }).run(8, { 7: "well" }).run(1, { 7: "slow" });
  const [past, open] = judge(world, "false_alarm").incidents;
  expect(world.feedback[0].span.end).toBe(past.closed_at);
  expect([open.closed_at, world.state.alerts.length, world.route.mode]).toEqual([null, 1, "fallback"]);
});

test.for([
  ["false_alarm", undefined],
  ["expected", undefined],
  ["real", "3 incidents in 24 hours."],
])("two more incidents in the day after one marked %s escalate with: %s", ([verdict, escalation]) => {
  const world = judge(healthy({ mode: "off" }).run(2, { 7: "slow" }).run(8, { 7: "well" }), verdict);
  world.run(2, { 7: "slow" }).run(8, { 7: "well" }).run(2, { 7: "slow" });
  expect([world.incidents.length, world.escalated]).toEqual([3, escalation]);
});

test("rows that a person calls sound may be trained on, until that is undone", () => {
  const world = judge(healthy({ mode: "off" }).run(2, { 7: "nulls" }), "expected");
  expect(
    world.tell({ type: "request", action: "a", wanted: "retrain" }).actions.at(-1).training.exclude,
  ).toEqual([]);
  const [incident] = judge(world, null).incidents;
  expect(brokenSpanOf(incident)).toEqual({ start: incident.began_at - 5000, end: world.now + 5000 });
  expect([incident.feedback, incident.closed_at]).toEqual([null, world.now]);
});

test("the service takes, announces, keeps and undoes feedback", async () => {
  const [feed, channel] = [await startReceiver(), await startReceiver()];
  feed.answer = (_request, response) => response.writeHead(503).end();
  const config = {
    channels: { ops: { type: "webhook", url: channel.url } },
    storage: { path: "data" },
    models: {
      fraud: {
        schedule: "* * * * * *",
        alert: { for: "0s", resolve_after: "1h" },
        responder: { mode: "auto", min_rows: 1, fallback_version: "6", upstream: { features: feed.url } },
      },
    },
  };
  let service = await startService(config);
  const cli = (...args) => runCli([...args, "--url", service.url]);
  await service.post("/v1/predictions", { model: "fraud", version: "7", features: { amount: 1 } });
  await eventually(async () => (await service.get("/v1/models/fraud/route")).mode === "fallback");
  feed.answer = (_request, response) => response.end();
  await eventually(async () =>
    (await service.get("/v1/models/fraud")).findings.some(
      ({ detector, status }) => detector === "upstream" && status === "ok",
    ),
  );
  const { id } = (await service.get("/v1/incidents")).incidents[0];
  const path = `/v1/incidents/${id}/feedback`;
  expect((await service.post(path, { verdict: "fine" })).status).toBe(400);
  expect((await service.post("/v1/incidents/absent/feedback", { verdict: "real" })).status).toBe(404);
  expect((await service.request("DELETE", path)).status).toBe(409);
  expect(await cli("feedback", id)).toMatchObject({ status: 2, stderr: expect.stringContaining("--undo") });

  expect((await cli("feedback", id, "false_alarm", "--note", "a drill", "--by", "ann")).stdout).toMatch(
    /is marked as a false alarm\.\nRestore traffic to version 7/,
  );
  expect((await service.get("/v1/models/fraud/route")).mode).toBe("normal");
  const { raw } = await eventually(() =>
    channel.requests.find((each) => each.raw.includes("alert.resolved")),
  );
  expect(String(raw)).toContain("marked as a false alarm by ann: a drill");
  await service.stop();

  // An incident too old for the responder to load, and a verdict that has outlived its own.
  const store = await openStore(storageSchema.parse({ path: join(service.folder, "data") }));
  const world = judge(healthy().run(1, { 7: "drift" }), "expected");
  await saveState(store.queries, [
    ...changes(INCIDENTS, [
      {
        ...world.incidents[0],
        id: "old",
        model: "fraud",
        created_at: Date.now() - 400 * DAY,
        feedback: null,
      },
    ]),
    ...changes(FEEDBACK, [{ ...world.feedback[0], model: "fraud", incident: "expired" }]),
  ]);
  await store.close();

  service = await startService(config, { folder: service.folder });
  expect(await service.get(`/v1/incidents/${id}`)).toMatchObject({
    state: "closed",
    feedback: { verdict: "false_alarm", actor: "ann", note: "a drill", subjects: ["features"] },
    alerts: [{ state: "resolved" }],
  });
  expect((await cli("incidents", "--all")).stdout).toContain("Marked as a false alarm by ann: a drill");
  expect((await service.post(path, { verdict: "real", by: "bo" })).body).toMatchObject({
    verdict: "real",
    restore: null,
  });
  expect((await service.get("/v1/models/fraud/scorecard")).feedback).toMatchObject({
    judged: 1,
    precision: 1,
  });
  expect((await cli("feedback", id, "--undo", "--by", "cy")).stdout).toContain("no longer marked as real");
  expect((await service.get(`/v1/feedback?incident=${id}`)).feedback).toMatchObject([
    { verdict: "real", actor: "bo", undone_by: "cy" },
    { verdict: "false_alarm", actor: "ann", undone_by: "bo" },
  ]);
  expect((await service.post("/v1/incidents/old/feedback", { verdict: "real" })).status).toBe(200);
  expect((await service.request("DELETE", "/v1/incidents/expired/feedback")).body.undone_by).toBe(
    "anonymous",
  );
  await service.stop();
});
