import { describe, expect, test } from "vitest";
import { randomPlan } from "../../bench/responder/events.mjs";
import { runHistory, START } from "../../bench/responder/history.mjs";
import { simulate } from "../support/responder.js";

const MINUTE = 60_000;

/** Plays `[minute, kind, details]` at the default window and tick. Every invariant must hold. */
function play(events, plan = {}) {
  const script = events.map(([at, kind, details]) => ({ at, kind, ...details }));
  const { history, violations } = runHistory({ events: script, ...plan });
  expect(violations).toEqual({});
  const { actions, incidents, deployment } = history.service.responder;
  const taken = actions
    .filter(({ started_at }) => started_at !== null)
    .map((action) => ({ ...action, minute: (action.started_at - START) / MINUTE }));
  const moves = taken.map(({ type, from, to }) => (type === "retrain" ? type : `${type} ${from}>${to}`));
  return { actions, incidents, deployment, taken, moves };
}

describe("with several things wrong at once", () => {
  test("a fallback ends with its cause, while another alert stands and a canary waits", () => {
    const { moves, taken } = play([
      [90, "unfairness", { minutes: 900 }],
      [200, "canary"],
      [220, "slowness", { minutes: 20 }],
    ]);
    expect(moves).toEqual(["fallback 7>6", "restore 6>7", "promote 7>8"]);
    expect(taken[1].minute).toBeLessThanOrEqual(240 + 75);
  });

  test("a quality warning that never fires, on a drifting column, moves no traffic", () => {
    const flickers = [121, 122, 140, 200].map((minute, index) => [minute + index, "flicker", { minutes: 1 }]);
    const { moves, incidents } = play([[90, "drift", { minutes: 200 }], ...flickers], { labelled: true });
    expect(moves).toEqual([]);
    expect(incidents.map(({ diagnosis }) => diagnosis)).toEqual(["population_drift"]);
  });

  test.for([15, 200])(
    "trouble %i minutes after a team's own revert does not bring its version back",
    (wait) => {
      const { moves } = play([
        [100, "deploy"],
        [300, "revert"],
        [300 + wait, "outage", { minutes: 30 }],
      ]);
      expect(moves).toEqual(["rollback 7>6"]);
    },
  );

  test("an outage of the champion after a bad canary is answered at once", () => {
    const { moves, taken } = play([
      [100, "canary", { flaw: "errors" }],
      [130, "outage", { minutes: 30 }],
    ]);
    expect(moves).toEqual(["rollback 8>7", "rollback 7>6"]);
    expect(taken[1].minute).toBeLessThanOrEqual(130 + 10);
  });

  test("each fault gets its action while an incident stays open", () => {
    const { moves } = play([
      [90, "unfairness", { minutes: 900 }],
      [200, "broken_feed", { minutes: 20 }],
      [500, "slowness", { minutes: 20 }],
    ]);
    expect(moves).toEqual(["fallback 7>6", "restore 6>7", "fallback 7>6", "restore 6>7"]);
  });

  test("a latency blip leaves a retrain's proposal standing", () => {
    const events = [
      [90, "drift", { minutes: 900 }],
      [260, "slowness", { minutes: 5 }],
    ];
    const { actions } = play(events, { responder: { actions: { retrain: { mode: "suggest" } } } });
    expect(actions[0]).toMatchObject({ type: "retrain", outcome: "Nobody approved it in time." });
    expect(actions[0].created_at).toBeLessThan(START + 260 * MINUTE);
    expect(actions[1].type).toBe("fallback");
  });

  test("two actions of one type at one moment have two ids", () => {
    const world = simulate({ actions: { rollback: { cooldown: "0s" } } }).run(5, { 7: "well" });
    world.tell({ type: "release", version: "8", stage: "canary", lineage: {} }).run(5, { 7: "well" });
    world.run(1, { 7: "well", 8: ["failing", 100], 9: ["failing", 100] });
    world.run(1, { 7: "well", 8: ["slow", 100], 9: ["wrong", 100] });
    const rollbacks = world.actions.filter(({ type }) => type === "rollback");
    expect(rollbacks.map(({ from }) => from).sort()).toEqual(["8", "9"]);
    expect(new Set(rollbacks.map(({ id }) => id)).size).toBe(2);
  });

  test("a good rollback succeeds beside a warning that was there before", () => {
    const { taken } = play(
      [
        [90, "loss", { minutes: 900 }],
        [150, "deploy", { flaw: "errors" }],
      ],
      { labelled: true, responder: { policy: { concept_drift: "none" } } },
    );
    expect(taken).toMatchObject([{ type: "rollback", to: "7", outcome: "Version 7 is serving well." }]);
  });

  test("a version that was rolled back can be reinstated", () => {
    const events = [[100, "deploy", { flaw: "errors" }]];
    expect(play(events).deployment.rolled_back).toEqual(["8"]);
    expect(play([...events, [400, "reinstate"]]).deployment).toMatchObject({
      rolled_back: [],
      champion: "7",
    });
  });

  test("a fix that the team deploys during a fallback gets the traffic back", () => {
    const { moves } = play([
      [100, "slowness", { minutes: 900 }],
      [200, "deploy"],
    ]);
    expect(moves).toEqual(["fallback 7>6", "restore 6>8"]);
  });

  test("a bad release that the team replaced is never rolled back to", () => {
    const events = [
      [100, "deploy", { flaw: "latency" }],
      [130, "deploy", { flaw: "errors" }],
    ];
    const answers = ["reject", "approve"];
    const { moves } = play(events, { responder: { mode: "suggest" }, answer: () => answers.shift() });
    expect(moves).toEqual(["rollback 9>7"]);
  });

  test("a release is not blamed for trouble that began before it", () => {
    const { moves, incidents } = play([
      [100, "unfairness", { minutes: 600 }],
      [130, "deploy"],
    ]);
    expect([moves, incidents.map(({ diagnosis }) => diagnosis)]).toEqual([[], ["fairness"]]);
  });
});

test("random histories keep every invariant", () => {
  const results = Array.from({ length: 60 }, (_, index) => runHistory(randomPlan(index + 1)));
  expect(results.flatMap(({ violations }) => Object.entries(violations))).toEqual([]);
  expect(new Set(results.flatMap(({ actions }) => actions))).toEqual(
    new Set(["fallback", "restore", "rollback", "retrain", "promote", "not taken"]),
  );
});
