import { expect, test } from "vitest";
import { MINUTE, WEEK } from "../../src/common/time.js";
import { scorecard } from "../../src/responder/scorecard.js";
import { releasing } from "../releases/world.js";

const cardOf = (world, span, traffic = []) =>
  scorecard({ ...world.state.responder, fallbackVersion: "6", traffic }, span);

test("what is undefined is null, and the first champion is no release", () => {
  const world = releasing();
  expect(cardOf(world, { start: world.now - WEEK, end: world.now })).toMatchObject({
    availability: null,
    incidents: { count: 0, total_seconds: 0, mean_seconds_to_detect: null, mean_seconds_to_recover: null },
    feedback: { judged: 0, real: 0, precision: null },
    responses: { count: 0, automated_share: null },
    releases: { count: 0, per_week: 0, failure_rate: null },
  });
});

test("a week's incidents, responses and releases are counted", () => {
  const world = releasing({ actions: { fallback: { mode: "suggest" } } });
  const start = world.now;
  world.run(1, { 7: "slow" }).tell({ type: "approve", action: world.actions[0].id });
  world.run(3, { 6: "well", 7: "well" }).run(5, { 7: "well" });
  world.quality = { accuracy: 0.5 };
  world.register("8").run(1, { 7: "well", 8: ["well", 100] });
  // Released elsewhere, and never registered.
  world.run(1, { 9: "well" }).register("10", "shadow");
  const traffic = [990, 10].map((rows) => ({ rows, errors: 1 }));
  expect(cardOf(world, { start, end: start + WEEK }, traffic)).toMatchObject({
    availability: 0.998,
    incidents: {
      count: 1,
      open: 0,
      by_diagnosis: { serving: 1 },
      total_seconds: 240,
      mean_seconds_to_detect: 60,
      mean_seconds_to_recover: 240,
    },
    responses: { count: 3, automated: 2, automated_share: 2 / 3 },
    releases: { count: 2, per_week: 2, rolled_back: 1, failure_rate: 0.5 },
  });
  expect(cardOf(world, { start: start + 2 * MINUTE, end: start + 3 * MINUTE })).toMatchObject({
    incidents: { count: 0, total_seconds: 60 },
    releases: { count: 0 },
  });
});

test("precision is the share of judged incidents that were real, by the verdicts that stand", () => {
  const world = releasing({ mode: "off" });
  const start = world.now;
  for (const verdicts of [["real"], ["real", "false_alarm"], ["expected"], ["real"], ["real", null], []]) {
    const incident = world.run(1, { 7: "drift" }).run(8, { 7: "well" }).incidents.at(-1).id;
    for (const verdict of verdicts)
      world.tell({ type: "feedback", action: incident + verdict, incident, verdict });
  }
  expect(cardOf(world, { start, end: start + WEEK })).toMatchObject({
    incidents: { count: 6 },
    feedback: { judged: 4, real: 2, false_alarm: 1, expected: 1, precision: 0.5 },
  });
});
