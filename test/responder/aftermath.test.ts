import { describe, expect, test } from "vitest";
import { outageBehind } from "../../src/alerting/muting.js";
import { healthOf } from "../../src/views/health.js";
import { releasing } from "../releases/world.js";
import { simulate } from "../support/responder.js";

const healthy = (responder, more) => simulate(responder, more).run(5, { 7: "well" });
/** Version 7 took over from version 6 long ago. */
const seasoned = (responder, more) => simulate(responder, more).run(2, { 6: "well" }).run(9, { 7: "well" });
const types = ({ actions }) => actions.map(({ type }) => type);
const approveLast = (world) =>
  world.tell({ type: "approve", action: world.actions.at(-1).id }).actions.at(-1);
const health = ({ state, now }) =>
  healthOf(
    { hasBaseline: true, progress: { error: null, due_at: now, status: "ok" }, alerts: state.alerts },
    now,
  );
const failDispatch = (world, action) =>
  world.tell({ type: "dispatched", action, ok: false, note: "It is down." });

describe("rows that a trailing window still holds", () => {
  test.for(["nulls", "slow"])("a healthy fallback does not make %s a bad release", (trouble) => {
    const world = seasoned().run(1, { 7: trouble }).run(5, { 6: "well", 7: trouble });
    expect(types(world)).toEqual(["fallback"]);
    expect(world.state.responder.deployment.rolled_back).toEqual([]);
  });

  test("a rolled-back or replaced version's trouble does not send its successor to the fallback", () => {
    const rolledBack = seasoned({ fallback_version: "5" }).run(1, { 7: "failing" });
    expect(types(rolledBack.run(8, { 6: ["well", 100], 7: "slow" }))).toEqual(["rollback"]);
    expect(healthy().run(5, { 7: ["failing", 300], 8: "well" }).log).toEqual([]);
  });

  test("a failing fallback is not rolled back to the broken primary", () => {
    const world = healthy()
      .run(1, { 7: "slow" })
      .run(4, { 6: "failing", 7: ["slow", 50] });
    expect([world.log, world.route.mode]).toEqual([["fallback failed"], "fallback"]);
  });

  test("a stand-in that a person chose does not become the champion on restore", () => {
    const world = healthy().tell({ type: "request", action: "a", wanted: "fallback", version: "3" });
    world.run(3, { 3: "well" }).tell({ type: "request", action: "b", wanted: "restore" });
    expect(world.run(1, { 3: "well", 7: ["well", 100] }).route.versions).toEqual([
      { version: "7", weight: 1 },
    ]);
  });

  test("a move is checked no sooner than a window after it, and not on an empty one", () => {
    const early = healthy({ verify_after: "1m" }, { window: "1h" }).run(1, { 7: "slow" });
    expect(early.run(5, { 6: ["well", 100], 7: "slow" }).log).toEqual(["fallback taken"]);
    expect(healthy().run(1, { 7: "slow" }).run(5, {}).log).toEqual(["fallback taken"]);
  });
});

describe("trouble that returns", () => {
  test("after a restore it gets another fallback and restore, and a person", () => {
    const world = healthy().run(1, { 7: "nulls" }).run(3, { 6: "drift", 7: "well" });
    expect(types(world)).toEqual(["fallback", "restore"]);
    world.run(3, { 6: "drift", 7: "nulls" });
    expect(world.escalated).toContain("The trouble came back");
    expect(types(world.run(5, { 7: "well" }))).toEqual(["fallback", "restore", "fallback", "restore"]);
    expect(world.incidents).toHaveLength(1);
  });

  test("a person's restore is not undone", () => {
    const world = healthy().run(1, { 7: "nulls" }).tell({ type: "request", action: "a", wanted: "restore" });
    expect(world.run(5, { 7: "nulls" }).route.mode).toBe("normal");
  });

  test("when the earlier version fails too, traffic falls back", () => {
    const world = seasoned({ fallback_version: "5" }).run(1, { 7: "failing" }).run(6, { 6: "failing" });
    expect(world.route).toEqual({ mode: "fallback", versions: [{ version: "5", weight: 1 }] });
  });

  test("the champion is no fallback for itself", () => {
    const world = simulate().run(3, { 6: "well" }).run(2, { 6: "slow" });
    expect(world.log).toEqual(["fallback refused"]);
  });

  test("a rollback that lapsed with one incident is proposed in the next", () => {
    const world = healthy({ mode: "suggest" }).run(1, { 7: "failing" }).run(5, { 7: "well" });
    expect(world.run(1, { 7: "failing" }).log).toEqual(["rollback expired", "rollback proposed"]);
  });
});

describe("checks", () => {
  test("drift must itself have lasted, however old its incident", () => {
    const world = healthy().run(30, { 7: "unfair" }).run(2, { 7: "drift" });
    expect(world.log).toEqual([]);
    expect(world.run(1, { 7: "drift" }).log).toEqual(["retrain taken"]);
  });

  test("of two moves made at one moment, the undone one is not held to have failed", () => {
    const world = healthy();
    for (const wanted of ["fallback", "restore"]) world.tell({ type: "request", action: wanted, wanted });
    expect(world.run(5, { 7: "well" }).log).toEqual(["fallback succeeded", "restore succeeded"]);
  });

  test("stopping a canary has not failed because the champion still drifts", () => {
    const world = releasing().run(5, { 7: "drift" }).retrained("8");
    world.quality = { latency: 200 };
    world.run(2, { 7: "drift", 8: ["slow", 400] }).run(5, { 7: "drift" });
    expect([world.log, world.escalated]).toEqual([["retrain succeeded", "rollback succeeded"], undefined]);
  });
});

describe("a late approval moves nothing", () => {
  const proposed = (trouble) => healthy({ mode: "suggest" }).run(4, { 7: trouble });
  test.for([
    ["trouble has passed", "refused", "trouble has passed", () => proposed("slow").run(1, { 7: "well" })],
    ["diagnosis is now fairness", "expired", "cause is over", () => proposed("slow").run(6, { 7: "unfair" })],
    [
      "8 has become the champion",
      "expired",
      "cause is over",
      () => proposed("slow").run(1, { 7: ["slow", 100], 8: "well" }),
    ],
    [
      "trouble has come back",
      "expired",
      "trouble has come back",
      () =>
        healthy({ actions: { restore: { mode: "suggest" } } })
          .run(1, { 7: "slow" })
          .run(4, { 6: "well", 7: "well" })
          .run(1, { 6: "well", 7: "slow" }),
    ],
  ])("when the %s", ([, status, why, play]) => {
    expect(approveLast(play())).toMatchObject({ status, outcome: expect.stringContaining(why) });
  });
});

describe("a person hears", () => {
  const recovered = (restore) =>
    healthy({ actions: { restore } }).run(1, { 7: "slow" }).run(5, { 6: "well", 7: "well" });

  test("of a proposal when nothing else fires, and the model is still healthy", () => {
    const world = releasing({ actions: { promote: { mode: "suggest" } } }).register("8");
    world.run(20, { 7: "well", 8: "well" });
    expect(world.escalated).toContain(`approve action ${world.actions[0].id}`);
    expect(health(world)).toBe("healthy");
    approveLast(world);
    expect(world.run(4, { 8: "well" }).escalated).toBeUndefined();
  });

  test("of a fallback that nothing will end", () => {
    const rejected = recovered({ mode: "suggest" });
    rejected.tell({ type: "reject", action: rejected.actions.at(-1).id });
    for (const world of [rejected, recovered({ mode: "off" })]) {
      expect(world.run(4, { 6: "well", 7: "well" }).escalated).toContain("still on the fallback");
      world.tell({ type: "request", action: "a", wanted: "restore" });
      expect(world.run(4, { 7: "well" }).escalated).toBeUndefined();
    }
  });

  test("of a restore that fails after its incident has closed", () => {
    const world = healthy().run(1, { 7: "slow" });
    world.dispatch = () => {};
    failDispatch(world, world.run(3, { 6: "well", 7: "well" }).actions.at(-1).id);
    expect(world.run(1, { 7: "well" }).escalated).toBe("Restore traffic to version 7 failed. It is down.");
  });

  test("of a failure at the next evaluation, though another sort of action followed it", () => {
    const world = healthy({}, { alert: { for: "1h" } }).tell({
      type: "request",
      action: "a",
      wanted: "retrain",
    });
    failDispatch(world, "a").tell({ type: "request", action: "b", wanted: "fallback" });
    expect(world.run(1, { 6: "well" }).escalated).toBe("Retrain failed. It is down.");
  });

  test("of an escalation during an outage", () => {
    const { alerts } = healthy().run(5, { 7: "failing" }).state;
    const [outage, escalation] = ["errors", "responder"].map((name) =>
      alerts.find(({ detector }) => detector === name),
    );
    expect(outageBehind(escalation, [outage])).toBeUndefined();
  });

  test("no more of a timeout once the pipeline has reported", () => {
    const world = healthy({ retrain_timeout: "5m" }).run(12, { 7: "drift" });
    expect(world.escalated).toContain("did not report back");
    world.tell({ type: "report", action: world.actions[0].id, ok: true });
    expect(world.run(4, { 7: "drift" }).escalated).toBeUndefined();
  });

  test("of a failing shadow version only as a warning", () => {
    expect(health(healthy().run(3, { 7: "well", 8: ["failing", 500, 500] }))).toBe("degrading");
  });
});

describe("a failing health URL", () => {
  const feed = (status) => [
    { detector: "upstream", subject: "feed", status, rows: 0, reason: "", metrics: {} },
  ];

  test("is followed by a restore when the model has nothing else to judge", () => {
    const world = healthy();
    world.findings = () => feed("critical");
    world.run(2, { 7: "well" }).findings = () => feed("ok");
    expect(types(world.run(4, { 6: "well", 7: ["well", 50] }))).toEqual(["fallback", "restore"]);
  });

  test("is not resolved by catching up after a restart", () => {
    const world = healthy({ mode: "off" });
    world.findings = (found) => [...found, ...feed("critical")];
    world.run(1, { 7: "well" }).findings = (found) => found;
    expect(world.run(5, { 7: "well" }, "replayed").state.alerts).toMatchObject([{ state: "firing" }]);
  });
});

test("an incident and a fallback that 0.1.0 left open last while their fault does, and end with it", () => {
  const world = healthy().run(2, { 7: "nulls" });
  const { incidents, actions, deployment, ...rest } = world.state.responder;
  const responder = {
    ...rest,
    incidents: incidents.map(({ alerts, causes, ...released }) => released),
    actions: actions.map(({ cause, prior, ...released }) => released),
    deployment: { ...deployment, move: undefined },
  };
  world.state = { ...world.state, responder };
  expect(world.run(5, { 6: "well", 7: "nulls" }).log).toEqual(["fallback succeeded"]);
  expect(world.run(8, { 6: "well", 7: "well" }).route.mode).toBe("normal");
  expect(world.incidents).toMatchObject([{ id: incidents[0].id, closed_at: expect.any(Number) }]);
});

test("pods whose circuit breakers use the fallback do not make it the champion", () => {
  const world = healthy().run(3, { 6: ["well", 990], 7: ["slow", 60] });
  expect([world.state.responder.deployment.champion, world.actions[0].type]).toEqual(["7", "fallback"]);
});
