import { describe, expect, test } from "vitest";
import { DAY } from "../../src/common/time.js";
import { modelSchema } from "../../src/config/model.js";
import { decide, emptyState } from "../../src/evaluation/step.js";

const START = Date.parse("2026-03-02T00:00:00Z");

const finding = (detector, subject, decayed, more = {}) => ({
  detector,
  subject,
  rows: 1000,
  reason: `${detector} of ${subject}`,
  metrics: {},
  ...(decayed ? { status: "warning", shape: "decay" } : { status: "ok" }),
  ...more,
});
const drift = (decayed) => finding("drift", "age", decayed);
const estimate = (decayed) => finding("estimated_performance", "label", decayed);
const loss = (mae, decayed = mae > 10) => finding("performance", "label", decayed, { metrics: { mae } });
const nulls = finding("quality", "age", false, { status: "critical", shape: "break", faults: ["missing"] });

/** Daily windows. A retrain's version serves from the next day. Gives each retrain, with the day that it began. */
function retrains(days, findingsOf, responder = {}) {
  const settings = modelSchema.parse({
    window: "1d",
    responder: { actions: { retrain: { mode: "auto" } }, ...responder },
  });
  let state = emptyState("m");
  const started = () =>
    state.responder.actions.filter(({ type, started_at }) => type === "retrain" && started_at !== null);
  for (let day = 1; day <= days; day++) {
    const [now, count] = [START + day * DAY, started().length];
    const version = String(count + 1);
    state = decide(state, {
      model: "m",
      settings,
      routing: { routes: [], channels: {} },
      window: { start: now - DAY, end: now },
      findings: findingsOf({ day, count }).map((each) => ({ ...each, version })),
      served: [{ version, rows: 1000, shadow: 0 }],
      now,
      timing: "rehearsed",
    }).state;
  }
  return started().map((action) => ({ ...action, day: (action.started_at - START) / DAY }));
}

describe("the best evidence of the loss decides", () => {
  test.for([
    ["measured loss that lasts", 1, [loss(20), drift(false)]],
    ["estimated loss, before labels come", 1, [estimate(true), drift(true)]],
    ["drift, where the loss cannot be known", 1, [drift(true)]],
    ["drift that the measured loss shows to be harmless", 0, [loss(10), drift(true)]],
    ["drift that the estimate shows to be harmless", 0, [estimate(false), drift(true)]],
    ["an estimate that the labels contradict", 0, [loss(10), estimate(true), drift(true)]],
  ])("%s asks for %i", ([, count, findings]) => {
    expect(retrains(6, () => findings)).toHaveLength(count);
  });

  test.for([{ policy: { population_drift: "retrain" } }, { retrain_after: "2d" }])(
    "a user's %j still retrains on harmless drift",
    (responder) => {
      expect(retrains(4, () => [loss(10), drift(true)], responder)).toHaveLength(1);
    },
  );
});

describe("a retrain's gain", () => {
  test("is recorded after the new version's first week", () => {
    const [retrain] = retrains(20, ({ count }) => [loss(count === 0 ? 20 : 8)]);
    expect(retrain.gain).toBeCloseTo(0.6);
  });

  test("of nothing makes the wait three months, and then longer", () => {
    const days = retrains(400, () => [loss(20)]).map(({ day }) => day);
    expect(days).toEqual([3, 93, 273]);
  });

  test("that is real lets the next follow as soon as the loss calls for it", () => {
    const found = retrains(30, ({ count }) => [loss(100 * 0.8 ** count)]);
    expect(found.map(({ day }) => day)).toEqual([3, 11, 19, 27]);
  });
});

describe("a loss that rises without an alert", () => {
  /** The first version decays. The second starts at `fresh`, and has `later` on the days that `isWorse` picks. */
  const days = (fresh, later, isWorse, responder) =>
    retrains(
      60,
      ({ day, count }) => [count === 0 ? loss(20) : loss(count === 1 && isWorse(day) ? later : fresh, false)],
      responder,
    ).map(({ day }) => day);

  test("asks again where retraining has paid, once most of a week is worse", () => {
    expect(days(8, 10, (day) => day > 30)).toEqual([3, 34]);
  });

  test("asks nothing for two terrible days, a small rise, or where retraining gained little", () => {
    expect(days(8, 80, (day) => day === 31 || day === 32)).toEqual([3]);
    expect(days(8, 9, (day) => day > 30)).toEqual([3]);
    expect(days(19, 30, (day) => day > 30)).toEqual([3]);
  });

  test("asks nothing against a user's policy", () => {
    expect(days(8, 10, (day) => day > 30, { policy: { population_drift: "none" } })).toEqual([3]);
  });
});

describe("a trigger", () => {
  test("on a schedule needs no alert", () => {
    const found = retrains(25, () => [loss(10)], { retrain_every: "10d" });
    expect(found).toMatchObject([
      { day: 11, incident: null, reason: "It is scheduled every 10d." },
      { day: 21 },
    ]);
  });

  test("on new labels counts from the last retrain", () => {
    const found = retrains(12, () => [loss(10)], { retrain_after_labels: 5000 });
    expect(found.map(({ day }) => day)).toEqual([5, 10]);
  });

  test("waits while the data is broken, and then leaves those rows out", () => {
    const broken = ({ day }) => [day >= 9 && day <= 12 ? nulls : finding("quality", "age", false)];
    const [retrain] = retrains(18, broken, { retrain_every: "10d" });
    const [{ start, end }] = retrain.training.exclude;
    expect(retrain.day).toBeGreaterThan(12);
    expect([start <= START + 8 * DAY, end >= START + 12 * DAY]).toEqual([true, true]);
  });

  test("keeps to the cooldown", () => {
    const responder = { retrain_every: "1d", actions: { retrain: { mode: "auto", cooldown: "5d" } } };
    expect(retrains(12, () => [loss(10)], responder).map(({ day }) => day)).toEqual([2, 7, 12]);
  });
});
