import { describe, expect, test } from "vitest";
import { simulate } from "../support/responder.js";

const only = (version) => [{ version, weight: 1 }];
const healthy = (responder) => simulate(responder).run(5, { 7: "well" });

describe("diagnosis and the default policy", () => {
  test.for([
    ["nulls", "upstream_data", "fallback"],
    ["slow", "serving", "fallback"],
    ["failing", "serving", "rollback"],
    ["drift", "population_drift", "retrain"],
    ["wrong", "concept_drift", "retrain"],
    ["unfair", "fairness", undefined],
  ])("%s is %s", ([trouble, diagnosis, action]) => {
    const { incidents, actions } = healthy().run(6, { 7: trouble });
    expect(incidents).toMatchObject([{ diagnosis, closed_at: null }]);
    expect(actions.map(({ type }) => type)).toEqual(action ? [action] : []);
  });

  test("drift that passes is not retrained on", () => {
    const { incidents, log } = healthy().run(2, { 7: "drift" }).run(5, { 7: "well" });
    expect(incidents[0].timeline.map(({ type }) => type)).toEqual(["opened", "alert", "alert", "closed"]);
    expect(log).toEqual([]);
  });

  test("broken data is never retrained on, though its drift lingers or a policy asks", () => {
    const lingering = healthy().run(5, { 7: "nulls" }).run(3, { 7: "drift" }).run(4, { 7: "well" });
    expect(lingering.incidents).toMatchObject([{ diagnosis: "upstream_data" }]);
    expect(lingering.actions.map(({ type }) => type)).toEqual(["fallback", "restore"]);
    const asked = healthy({ policy: { upstream_data: "retrain" } }).run(9, { 7: "nulls" });
    expect(asked.actions).toMatchObject([
      { status: "refused", outcome: expect.stringContaining("data is broken") },
    ]);
  });

  test("a later retrain leaves out the broken stretch", () => {
    const world = healthy();
    const start = world.now;
    world.run(3, { 7: "nulls" }).run(6, { 7: "well" }).run(4, { 7: "drift" });
    expect(world.actions.at(-1).training).toMatchObject({
      features: ["age"],
      exclude: [{ start: start - 5000, end: start + 185_000 }],
    });
  });

  test("trouble confined to a new version, or beginning with it, is a bad release", () => {
    const confined = healthy()
      .run(9, { 7: "well", 8: ["well", 200] })
      .run(1, { 7: "well", 8: ["drift", 200] });
    const beginning = healthy().run(1, { 8: "nulls" });
    for (const world of [confined, beginning]) {
      expect(world.incidents).toMatchObject([{ diagnosis: "bad_release", culprit: "8" }]);
      expect(world.actions).toMatchObject([{ type: "rollback", from: "8", to: "7" }]);
      expect(world.run(4, { 7: "well" }).route).toEqual({ mode: "normal", versions: only("7") });
      expect(world.log).toEqual(["rollback succeeded"]);
      expect(world.incidents[0].closed_at).not.toBeNull();
    }
  });

  test("trouble in every version, or long after a release, is not", () => {
    expect(healthy().run(1, { 7: "nulls", 8: "nulls" }).incidents[0].diagnosis).toBe("upstream_data");
    expect(healthy().run(9, { 8: "well" }).run(1, { 8: "drift" }).incidents[0].diagnosis).toBe(
      "population_drift",
    );
  });

  test("a failing model with no earlier version falls back instead", () => {
    expect(healthy({ fallback_version: undefined }).run(1, { 7: "failing" }).log).toEqual([
      "rollback refused",
      "fallback taken",
    ]);
  });

  test("fairness acts only with approval, even in auto", () => {
    expect(healthy({ policy: { fairness: "fallback" } }).run(3, { 7: "unfair" }).log).toEqual([
      "fallback proposed",
    ]);
  });
});

describe("recovery", () => {
  test("the fallback's healthy traffic restores nothing; the primary's probe does", () => {
    const world = healthy().run(1, { 7: "nulls" });
    expect(world.route).toEqual({ mode: "fallback", versions: only("6") });
    world.run(60, { 6: "well" });
    expect(world.log).toEqual(["fallback succeeded"]);
    expect(world.incidents[0].closed_at).toBeNull();
    expect(world.route.versions).toEqual([
      { version: "6", weight: 0.95 },
      { version: "7", weight: 0.05 },
    ]);

    world.run(6, { 6: "well", 7: ["well", 40] }).run(3, { 7: "well" });
    expect(world.log).toEqual(["fallback succeeded", "restore succeeded"]);
    expect(world.route).toEqual({ mode: "normal", versions: only("7") });
    expect(world.incidents).toMatchObject([{ diagnosis: "upstream_data", closed_at: expect.any(Number) }]);
  });

  test("drift that follows a restore is not the old trouble coming back", () => {
    const world = healthy().run(1, { 7: "nulls" }).run(3, { 6: "well" }).run(3, { 6: "well", 7: "well" });
    expect(world.run(2, { 7: "drift" }).log).toEqual(["fallback succeeded", "restore succeeded"]);
  });

  test("a fallback that a person asked for stays", () => {
    const world = healthy().tell({ type: "request", action: "a", wanted: "fallback" });
    expect(world.run(30, { 6: "well", 7: "well" }).route).toEqual({ mode: "fallback", versions: only("6") });
  });

  test("an action that did not help escalates", () => {
    const world = healthy().run(5, { 7: "slow" });
    expect(world.log).toEqual(["fallback failed"]);
    expect(world.escalated).toContain("No traffic has reached version 6");
  });

  test("the third incident in a day escalates", () => {
    const world = healthy({ mode: "off" });
    const escalations = [1, 2, 3].map(
      () => [world.run(2, { 7: "slow" }).escalated, world.run(8, { 7: "well" })][0],
    );
    expect(escalations).toEqual([undefined, undefined, "3 incidents in 24 hours."]);
    expect(world.escalated).toBeUndefined();
  });

  test("a pipeline that never answers times out into an alert, which a late report clears", () => {
    const world = healthy({ retrain_timeout: "30m" }).run(4, { 7: "drift" }).run(32, { 7: "well" });
    expect(world.escalated).toContain("did not report back within 30m");
    world.tell({ type: "report", action: world.actions[0].id, ok: true, version: "8" }).run(4, { 7: "well" });
    expect([world.log, world.escalated]).toEqual([["retrain succeeded"], undefined]);
  });
});

describe("guardrails", () => {
  const paused = (world) => Object.assign(world, { state: { ...world.state, pause: { actor: "on-call" } } });

  test.for([
    ["is off", () => healthy({ mode: "off" }).run(9, { 7: "slow" })],
    ["is off for fallback", () => healthy({ actions: { fallback: { mode: "off" } } }).run(9, { 7: "slow" })],
    ["paused by on-call", () => paused(healthy()).run(9, { 7: "slow" })],
    ["fewer than 50 rows", () => healthy().run(9, { 7: ["slow", 30] })],
    ["past window", () => healthy().run(9, { 7: "slow" }, "replayed")],
    ["cap of 0", () => healthy({ daily_cap: 0 }).run(9, { 7: "slow" })],
    ["No retraining target", () => healthy({ retrain: undefined }).run(9, { 7: "drift" })],
  ])("a refusal is recorded once: %s", ([why, play]) => {
    const { actions, route, incidents } = play();
    expect(actions).toMatchObject([{ status: "refused", outcome: expect.stringContaining(why) }]);
    expect(incidents[0].timeline.at(-1).text).toContain(why);
    expect(route.mode).toBe("normal");
  });

  test("a proposal waits for a person, who is named", () => {
    const world = healthy({ mode: "suggest" }).run(3, { 7: "slow" });
    expect([world.log, world.route.mode]).toEqual([["fallback proposed"], "normal"]);
    world.tell({ type: "approve", action: world.actions[0].id });
    expect(world.route.mode).toBe("fallback");
    expect(world.incidents[0].timeline.at(-1)).toMatchObject({
      actor: "on-call",
      text: expect.stringContaining("approved"),
    });
  });

  test("one that is rejected, has expired or has lost its incident is not taken, nor made again", () => {
    const proposed = () => healthy({ mode: "suggest", approval_expires: "10m" }).run(1, { 7: "slow" });
    const rejected = proposed();
    rejected.tell({ type: "reject", action: rejected.actions[0].id }).run(5, { 7: "slow" });
    const worlds = [rejected, proposed().run(15, { 7: "slow" }), proposed().run(4, { 7: "well" })];
    for (const world of worlds) world.tell({ type: "approve", action: world.actions[0].id });
    expect(worlds.map(({ log }) => log)).toEqual([
      ["fallback rejected"],
      ["fallback expired"],
      ["fallback expired"],
    ]);
  });

  test("one retrain is in flight, and the next waits a day unless forced", () => {
    const world = healthy();
    const ask = (action, force = false) =>
      world.tell({ type: "request", action, wanted: "retrain", force }).actions.at(-1);
    expect(ask("a").status).toBe("starting");
    expect(ask("b", true).outcome).toContain("in flight");
    world.tell({ type: "report", action: "a", ok: true });
    expect(ask("c").outcome).toContain("1d cooldown");
    expect(ask("d", true).status).toBe("starting");
  });

  test("nothing returns to a version that was rolled back", () => {
    const world = healthy().run(1, { 8: "slow" }).run(5, { 7: "well" });
    for (const wanted of ["promote", "fallback"]) {
      world.tell({ type: "request", action: wanted, wanted, version: "8", force: true });
      expect(world.actions.at(-1).outcome).toBe("Version 8 was itself rolled back.");
    }
    expect(world.run(5, { 8: "well" }).route.versions).toEqual(only("7"));
  });
});
