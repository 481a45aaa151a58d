import { pino } from "pino";
import { afterEach, describe, expect, test, vi } from "vitest";
import { Heartbeat } from "../../src/alerting/heartbeat.js";
import { KeyedMutex } from "../../src/common/keyed-mutex.js";
import { modelSchema } from "../../src/config/model.js";
import { configSchema } from "../../src/config/schema.js";
import { dueWindows } from "../../src/evaluation/progress.js";
import { Scheduler } from "../../src/runtime/scheduler.js";
import { startReceiver } from "../support/receiver.js";
import { eventually } from "../support/service.js";

const HOUR = 3_600_000;
const log = pino({ level: "silent" });
afterEach(() => vi.useRealTimers());

describe("dueWindows", () => {
  /** Hours at which the due windows end; a replayed one is starred. */
  const due = (last, next, now, settings = {}) => {
    const progress = last === null ? undefined : { window: { end: last * HOUR }, due_at: next * HOUR };
    const windows = dueWindows(progress, now * HOUR, modelSchema.parse(settings));
    return windows.map(({ window, replayed }) => `${window.end / HOUR}${replayed ? "*" : ""}`).join(" ");
  };

  test.each([
    ["a first run has no past to catch up on", [null, 0, 100], "100"],
    ["a window is not evaluated twice", [100, 101, 100], ""],
    ["a clock that went back waits", [100, 101, 99], ""],
    ["a daily schedule that is on time has missed nothing", [100, 124, 124], "124"],
    ["downtime is covered without a gap", [100, 101, 103.5], "100.5* 101.5* 102.5* 103.5"],
    ["catching up is bounded, and keeps the latest", [100, 101, 9000, { catch_up: 2 }], "8998* 8999* 9000"],
    ["a delay moves the window back", [null, 0, 100, { delay: "2h" }], "98"],
  ])("%s", (_, given, expected) => expect(due(...given)).toBe(expected));
});

describe("the scheduler", () => {
  async function runFor(seconds, models, evaluate) {
    vi.useFakeTimers({ now: 1000 * HOUR + 1 });
    const overruns = [];
    const config = configSchema.parse({
      models: Object.fromEntries(models.map((model) => [model, { schedule: "* * * * * *" }])),
    });
    const scheduler = new Scheduler({
      config,
      log,
      evaluate,
      unconfigured: async () => [],
      owns: (model) => model !== "theirs",
      onOverrun: (model) => overruns.push(model),
    });
    scheduler.start();
    await vi.advanceTimersByTimeAsync(seconds * 1000);
    await Promise.all([scheduler.stop(), vi.advanceTimersByTimeAsync(10_000)]);
    return overruns;
  }

  test("a run that was missed during downtime is made at start, not at the next tick", async () => {
    const evaluated = [];
    const daily = { schedule: "0 0 1 1 *" };
    const scheduler = new Scheduler({
      config: configSchema.parse({ models: { late: daily, current: daily } }),
      log,
      owns: () => true,
      unconfigured: async () => [],
      overdue: async () => ["late", "removed"],
      onOverrun() {},
      evaluate: async (model) => void evaluated.push(model),
    });
    scheduler.start();
    await eventually(() => evaluated.length > 0);
    await scheduler.stop();
    expect(evaluated).toEqual(["late"]);
  });

  test("a slow model never overlaps itself, goes on from the newest tick, and holds up no other", async () => {
    const [slow, others] = [[], []];
    const overruns = await runFor(9, ["slow", "quick", "theirs"], async (model, { now }) => {
      if (model !== "slow") return void others.push(model);
      slow.push(`start ${(now % HOUR) / 1000}`);
      await new Promise((done) => setTimeout(done, 3300));
      slow.push("end");
    });
    expect(slow).toEqual(["start 1", "end", "start 4", "end", "start 7", "end"]);
    expect(others).toEqual(Array(9).fill("quick"));
    expect(new Set(overruns)).toEqual(new Set(["slow"]));
  });

  test("one model's failure stops no other, nor its own next run", async () => {
    const runs = [];
    await runFor(2, ["broken", "a", "b"], async (model) => {
      runs.push(model);
      if (model === "broken") throw new Error("no");
    });
    expect(runs.sort()).toEqual(["a", "a", "b", "b", "broken", "broken"]);
  });
});

test("pieces of work on one model follow one another, even after a failure", async () => {
  const [mutex, order] = [new KeyedMutex(), []];
  const gate = eventually(() => order.includes("other"));
  const abort = new Error("no");
  const first = mutex.run("a", () => gate.then(() => Promise.reject(abort)));
  const second = mutex.run("a", async () => order.push("second"));
  await mutex.run("b", async () => order.push("other"));
  await expect(first).rejects.toBe(abort);
  await second;
  expect(order).toEqual(["other", "second"]);
});

test("the heartbeat is called once a round, and not while a watched model fails", async () => {
  const receiver = await startReceiver();
  const models = new Set(Array.from({ length: 100 }, (_, index) => `m${index}`));
  const calls = vi.spyOn(globalThis, "fetch");
  const heartbeat = new Heartbeat(receiver.url, (model) => models.has(model), log);
  const round = async (failing = undefined) => {
    vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"] });
    for (const model of models) {
      heartbeat[model === failing ? "failed" : "evaluated"](model);
      await vi.advanceTimersByTimeAsync(model === "m50" ? 1000 : 0);
    }
    vi.useRealTimers();
    await Promise.all(calls.mock.results.map(({ value }) => value));
    await new Promise(setImmediate);
    return receiver.requests.length;
  };
  expect([await round(), await round(), await round("m7"), await round("m7"), await round()]).toEqual([
    1, 2, 2, 2, 3,
  ]);
  await round("m7");
  models.delete("m7");
  expect(await round()).toBe(4);
  heartbeat.stop();
});
