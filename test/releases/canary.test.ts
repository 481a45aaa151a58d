import { expect, test } from "vitest";
import { releasing } from "./world.js";

const BOTH = { 7: "well", 8: "well" };
const lastWord = (world, version) => world.release(version).history.at(-1).text;

test("a canary replaces a drifted champion, whose incident then closes", () => {
  const world = releasing().run(5, { 7: "drift" }).retrained("8");
  expect(world.weights()).toEqual({ 7: 0.9, 8: 0.1 });
  expect(world.run(3, { 7: "drift", 8: ["well", 100] }).weights()).toEqual({ 7: 0.5, 8: 0.5 });
  for (let minute = 0; minute < 20 && world.release("8").stage === "canary"; minute++)
    world.run(1, { 7: "drift", 8: "well" });
  expect(world.weights()).toEqual({ 8: 1 });
  world.run(5, { 8: "well" });
  expect(world.log).toEqual(["retrain succeeded", "promote succeeded"]);
  expect(world.incidents).toMatchObject([{ diagnosis: "population_drift", closed_at: expect.any(Number) }]);
});

test("each of two bad canaries in one incident is rolled back, and neither sends the champion to its fallback", () => {
  const world = releasing().run(5, { 7: "drift" });
  world.quality = { latency: 200 };
  for (const version of ["8", "9"]) {
    world.register(version).run(2, { 7: "drift", [version]: ["slow", 400] });
    expect(world.release(version).stage).toBe("rolled_back");
    expect(lastWord(world, version)).toContain("Surely worse: latency");
  }
  expect(world.actions.map(({ type }) => type)).toEqual(["retrain", "rollback", "rollback"]);
  expect(world.route).toEqual({ mode: "normal", versions: [{ version: "7", weight: 1 }] });
  expect(lastWord(world.register("8"), "8")).toBe("Not moved to canary. Version 8 was rolled back.");
});

test("under suggest, a person starts the canary and approves its promotion", () => {
  const world = releasing({ actions: { promote: { mode: "suggest" } } });
  world.run(5, { 7: "drift" }).retrained("8").run(5, { 7: "well" });
  expect(world.release("8")).toMatchObject({ stage: "registered", queued: true });
  world.register("8").run(20, BOTH);
  const proposal = world.actions.at(-1);
  expect(proposal).toMatchObject({ type: "promote", status: "proposed", to: "8" });
  expect(world.tell({ type: "approve", action: proposal.id }).weights()).toEqual({ 8: 1 });
  expect(world.release("8").history.at(-1)).toMatchObject({ stage: "champion", actor: "on-call" });
});

test("the pause keeps a retrained version waiting, and a running canary at its step", () => {
  const world = releasing().run(5, { 7: "drift" });
  const pause = (value) => Object.assign(world.state, { pause: value });
  pause({ actor: "on-call" });
  expect(world.retrained("8").run(2, { 7: "well" }).weights()).toEqual({ 7: 1 });
  pause(undefined);
  expect(world.run(1, { 7: "well" }).weights()).toEqual({ 7: 0.9, 8: 0.1 });
  pause({ actor: "on-call" });
  expect(world.run(10, BOTH).weights()).toEqual({ 7: 0.9, 8: 0.1 });
});

test("one canary runs at a time, and a stopped one is not taken for the champion", () => {
  const world = releasing().register("8").register("9");
  expect(lastWord(world, "9")).toContain("one at a time");
  world.run(3, BOTH).register("8", "registered");
  expect(world.run(1, { 7: ["well", 900], 8: "well" }).weights()).toEqual({ 7: 1 });
  expect(world.register("9").weights()).toEqual({ 7: 0.9, 9: 0.1 });
});

test.each([
  ["auto", "Traffic is on the fallback."],
  ["off", "The data feeding the model is broken."],
])("broken data holds a canary when fallback is %s", (mode, held) => {
  const world = releasing({ actions: { fallback: { mode } } }).register("8");
  world.run(60, { 7: "nulls", 8: ["nulls", 100] });
  expect(world.release("8").trial).toMatchObject({ held, weight: 0.1 });
  expect(world.run(20, BOTH).release("8").stage).toBe("champion");
});

test.each([
  [{}, "promote proposed", "canary"],
  [{ on_timeout: "rollback" }, "rollback succeeded", "rolled_back"],
  [{ require_labels: false }, "promote succeeded", "champion"],
])("when labels never come, %o ends in %s", (canary, action, stage) => {
  const world = releasing({}, canary).register("8");
  world.quality = { accuracy: null };
  for (let minute = 0; minute < 45; minute++) {
    world.run(1, Object.fromEntries(world.route.versions.map(({ version }) => [version, "well"])));
  }
  expect([world.log, world.release("8").stage]).toEqual([[action], stage]);
});

test("a failed canary that awaits approval raises an alert until it is rolled back", () => {
  const world = releasing({ mode: "suggest" }).register("8");
  world.quality = { accuracy: 0.5 };
  expect(world.run(3, BOTH).escalated).toContain("version 8 has failed, and is still serving");
  world.tell({ type: "approve", action: world.actions[0].id }).run(4, { 7: "well" });
  expect([world.escalated, world.incidents, world.weights()]).toEqual([undefined, [], { 7: 1 }]);
});

test("a proposed promotion lapses when the canary turns out worse", () => {
  const world = releasing().register("8");
  world.quality = { accuracy: null };
  world.run(40, BOTH).quality = { accuracy: 0.5 };
  expect(world.run(1, BOTH).log).toEqual(["promote expired", "rollback taken"]);
});

test.each(["failing", "slow", "nulls", "wrong"])("a %s shadow version moves no traffic", (trouble) => {
  const world = releasing().run(10, { 7: "well", 8: [trouble, 2000, 2000] });
  expect(world.state.alerts).toContainEqual(expect.objectContaining({ version: "8", state: "firing" }));
  world.run(5, { 7: "well" });
  expect([world.incidents, world.log, world.weights()]).toEqual([[], [], { 7: 1 }]);
});

test("a healthy shadow version is no evidence that the primary has recovered", () => {
  const world = releasing().run(2, { 7: "slow" });
  expect(world.run(10, { 6: "well", 8: ["well", 1000, 1000] }).route.mode).toBe("fallback");
});
