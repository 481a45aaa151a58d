import { pino } from "pino";
import { afterAll, afterEach, describe, expect, test } from "vitest";
import { ALERTS } from "../../src/alerting/alert.js";
import { afterAttempt, DELIVERIES, DeliveryError, RETRIES, toDelivery } from "../../src/alerting/delivery.js";
import { ACKNOWLEDGEMENTS, SILENCES } from "../../src/alerting/muting.js";
import { Outbox } from "../../src/alerting/outbox.js";
import { THREADS } from "../../src/alerting/threads.js";
import { KeyedMutex } from "../../src/common/keyed-mutex.js";
import { storageSchema } from "../../src/config/storage.js";
import { decide, loadModelState } from "../../src/evaluation/step.js";
import { ACTIONS } from "../../src/responder/actions/action.js";
import { DEPLOYMENTS, newDeployment } from "../../src/responder/deployment.js";
import { INCIDENTS } from "../../src/responder/incidents/incident.js";
import { maintainAlerts } from "../../src/runtime/alert-maintenance.js";
import { sql } from "../../src/store/db/sql.js";
import { openStore } from "../../src/store/db/store.js";
import { changes, loadState, saveState } from "../../src/store/repos/state.js";
import { brief, configWith, finding, MINUTE } from "../support/alerts.js";
import { scratchFolder } from "../support/files.js";
import { eventually } from "../support/service.js";

const store = await openStore(storageSchema.parse({ path: scratchFolder() }));
const database = store.queries;
const outboxes = [];
afterEach(async () => {
  await Promise.all(outboxes.splice(0).map((outbox) => outbox.stop()));
  await database.run(sql`TRUNCATE TABLE state`);
});
afterAll(() => store.close());

const config = configWith({
  alert: { for: "0s", resolve_after: "5m", group_interval: "10m" },
  responder: { mode: "off" },
});
const save = (kind, ...records) => saveState(database, changes(kind, records));
const open = (kind) => loadState(database, kind, { open: true });
const said = async () =>
  (await loadState(database, DELIVERIES)).map((each) => brief(each.notification)).reverse();
const [bad, good] = [(subject) => finding(subject, "critical"), (subject) => finding(subject, "ok")];

/** Starts from the store alone each time, as after a restart. */
async function evaluateAt(minute, ...findings) {
  const [model, settings, now] = ["fraud", config.models.fraud, minute * MINUTE];
  const seen = { window: { start: now - MINUTE, end: now }, findings, served: [], timing: "live" };
  const state = await loadModelState(database, model, settings, now);
  await saveState(database, decide(state, { model, settings, routing: config, now, ...seen }).changes);
}

const tendAt = (minute, more = {}) =>
  maintainAlerts(
    { database, config, mutex: new KeyedMutex(), owns: () => true, unconfigured: async () => [], ...more },
    minute * MINUTE,
  );

describe("between evaluations", () => {
  test("what was announced, gathered and clearing survives restarts", async () => {
    await evaluateAt(0, bad("a"), bad("b"));
    await evaluateAt(1, good("a"), bad("b"), bad("c"));
    await evaluateAt(6, good("a"), bad("b"), bad("c"));
    expect(await tendAt(9)).toBe(false);
    expect(await tendAt(10)).toBe(true);
    await tendAt(250);
    expect(await said()).toEqual(["0 firing a,b", "10 resolved a", "10 firing c", "250 reminder c,b"]);
  });

  test("the end of a silence and an acknowledgement are each passed on once, by the owner", async () => {
    const silence = {
      id: "s",
      model: "",
      detector: "drift",
      subject: null,
      created_at: 0,
      ends_at: 30 * MINUTE,
    };
    await save(SILENCES, silence);
    await evaluateAt(0, bad("a"));
    await tendAt(29);
    await tendAt(30, { owns: () => false });
    await tendAt(31);
    const [{ id, model, severity }] = await open(ALERTS);
    await save(ACKNOWLEDGEMENTS, {
      id: "k",
      model,
      created_at: 32 * MINUTE,
      alert: id,
      severity,
      by: "on-call",
    });
    await tendAt(32);
    await tendAt(999);
    expect(await said()).toEqual(["31 firing a", "32 acknowledged a"]);
    expect(await open(SILENCES)).toEqual([]);
  });

  test("a removed model's alerts resolve, unless it is still watched", async () => {
    await evaluateAt(0, bad("a"));
    const without = { config: { ...config, models: {} } };
    await tendAt(1, { ...without, unconfigured: async () => ["fraud"] });
    await tendAt(2, without);
    expect(await said()).toEqual(["0 firing a", "2 resolved a"]);
    expect([...(await open(ALERTS)), ...(await open(THREADS))]).toEqual([]);
  });

  test("a removed model's incident and actions end too, and its traffic stays where it is", async () => {
    await evaluateAt(0, bad("a"));
    const [incident] = await open(INCIDENTS);
    const action = (status) => ({
      id: status,
      model: "fraud",
      created_at: 0,
      type: "retrain",
      status,
      incident: incident.id,
    });
    await save(ACTIONS, ...["proposed", "starting", "taken"].map(action));
    await save(DEPLOYMENTS, { ...newDeployment("fraud"), fallback: { version: "6", incident: incident.id } });
    const without = { config: { ...config, models: {} } };
    await tendAt(1);
    await tendAt(1, { ...without, unconfigured: async () => ["fraud"] });
    await tendAt(1, { ...without, owns: () => false });
    expect([(await open(INCIDENTS)).length, (await open(ACTIONS)).length]).toEqual([1, 3]);

    await tendAt(2, without);
    expect(await loadState(database, INCIDENTS)).toMatchObject([{ closed_at: 2 * MINUTE }]);
    expect(await open(ACTIONS)).toMatchObject([{ status: "starting" }]);
    expect(await loadState(database, DEPLOYMENTS)).toMatchObject([
      { fallback: { version: "6", incident: null } },
    ]);
    // It reaches its target after the last alert has gone.
    await save(ACTIONS, { ...action("starting"), status: "taken" });
    expect([await tendAt(3, without), await tendAt(4, without), await open(ACTIONS)]).toEqual([
      true,
      false,
      [],
    ]);
  });

  test("a renamed channel's thread closes, and the new name is told", async () => {
    await evaluateAt(0, bad("a"));
    await tendAt(1, { config: { ...config, channels: { team: config.channels.ops } } });
    expect(await open(THREADS)).toMatchObject([{ channel: "team", length: 1 }]);
  });
});

describe("the outbox", () => {
  const delivery = (thread, sequence, at, more = {}) =>
    toDelivery({ type: "alert.firing", model: "fraud", channel: "ops", thread, sequence, at, ...more });
  const drained = () => eventually(async () => (await open(DELIVERIES)).length === 0);
  const refuse = () =>
    Promise.reject(new DeliveryError("gone: https://hooks.example/T0/key", { permanent: true }));

  /** Each channel is a function of the delivery's id. Gives the attempts made. */
  function start(senders, refresh = undefined) {
    const calls = [];
    const channelOf = (name, sender) => ({
      refresh,
      async send({ type, note }, { id, memo }) {
        calls.push({ name, id, memo, type, note, at: Date.now() });
        return sender(id);
      },
    });
    const channels = new Map(
      Object.entries(senders).map(([name, sender]) => [name, channelOf(name, sender)]),
    );
    const quiet = { onAttempt() {}, onBacklog() {}, log: pino({ level: "silent" }) };
    outboxes.push(
      new Outbox({ database, channels, owns: () => true, linksOf: (model) => ({ model }), ...quiet }),
    );
    outboxes.at(-1).wake();
    return calls;
  }

  test("Retry-After holds the whole channel, and then everything arrives in order", async () => {
    const first = delivery("t", 0, 1);
    const queue = [first, delivery("t", 1, 1), delivery("u", 0, 2, { model: "churn" }), delivery("v", 0, 3)];
    await save(DELIVERIES, ...queue);
    const calls = start({
      ops: () =>
        calls.length === 1 ? Promise.reject(new DeliveryError("429", { retryAfter: 1200 })) : undefined,
    });
    await drained();
    expect(calls.map(({ id }) => id)).toEqual([first, ...queue].map(({ id }) => id));
    const [{ hold_until }] = await loadState(database, DELIVERIES, { id: first.id });
    expect(hold_until).toBeGreaterThan(calls[0].at);
    expect(calls[1].at).toBeGreaterThanOrEqual(hold_until);
  });

  test.each([
    ["passes another model's, but not its own model's", {}, ["msg_t_0", "msg_u_0"]],
    ["passes nothing under Retry-After", { retryAfter: MINUTE }, ["msg_t_0"]],
  ])("a message that keeps failing %s", async (_, advice, tried) => {
    const others = [delivery("t", 1, 2), delivery("u", 0, 3, { model: "churn" })];
    await save(DELIVERIES, { ...delivery("t", 0, 1), attempts: 9 }, ...others);
    const calls = start({
      ops: (id) => (id === "msg_t_0" ? Promise.reject(new DeliveryError("no", advice)) : undefined),
    });
    await eventually(() => calls.length >= tried.length);
    // A later look, which is seen to be over when a further channel's delivery is.
    await save(DELIVERIES, delivery("w", 0, 4, { channel: "removed", type: "delivery.failed" }));
    outboxes[0].wake();
    await eventually(
      async () => (await loadState(database, DELIVERIES, { id: "msg_w_0" }))[0].status === "failed",
    );
    const ours = calls.filter(({ type }) => type === "alert.firing").map(({ id }) => id);
    expect([...new Set(ours)]).toEqual(tried);
  });

  test("a channel that hangs delays no other, and the memo outlasts a restart", async () => {
    await save(DELIVERIES, delivery("h", 0, 1, { channel: "hung" }), delivery("t", 0, 2));
    start({ hung: () => new Promise(() => {}), ops: () => "ts-1" });
    await eventually(async () => (await open(DELIVERIES)).length === 1);
    await outboxes.pop().stop();
    await save(DELIVERIES, delivery("t", 1, 3), delivery("t", 2, 4));
    const calls = start({ hung: () => undefined, ops: () => "ts-2" });
    await drained();
    expect(calls.map(({ id, memo }) => `${id} ${memo}`).sort()).toEqual([
      "msg_h_0 undefined",
      "msg_t_1 ts-1",
      "msg_t_2 ts-1",
    ]);
  });

  test("failures are reported once through the next channel that works, without the URL", async () => {
    await save(DELIVERIES, delivery("t", 0, 1), delivery("t", 1, 2));
    const calls = start({ ops: refuse, mail: refuse, pager: () => undefined, spare: () => undefined });
    await drained();
    expect(calls.filter(({ type }) => type === "delivery.failed")).toMatchObject([
      { name: "mail" },
      { name: "pager", note: "The channel ops did not take alert.firing for fraud (msg_t_0): gone: [URL]" },
    ]);
  });

  test("reports end when every channel fails, and a retry starts afresh", async () => {
    await save(DELIVERIES, delivery("t", 0, 1));
    let mended = false;
    const calls = start({ ops: () => (mended ? undefined : refuse()), mail: refuse });
    await drained();
    mended = true;
    await save(RETRIES, { id: "msg_t_0", model: "fraud", created_at: 5, taken: false });
    outboxes[0].wake();
    await eventually(
      async () => (await loadState(database, DELIVERIES, { id: "msg_t_0" }))[0].status === "sent",
    );
    expect(calls.map(({ name }) => name)).toEqual(["ops", "mail", "ops"]);
    expect(await open(RETRIES)).toEqual([]);
  });

  test("a channel that forgets alerts is told of them again and again", async () => {
    await evaluateAt(0, bad("a"), good("b"));
    const refreshes = [];
    start({ ops: () => undefined }, { every: 20, send: async (...told) => refreshes.push(told.slice(0, 2)) });
    await eventually(() => refreshes.length >= 3);
    expect(refreshes[2]).toMatchObject([[{ subject: "a" }], { model: "fraud" }]);
  });

  test("waits double up to five minutes, and a delivery is given up after a day", () => {
    let tried = delivery("t", 0, 0);
    const waits = [];
    for (let now = 0; tried.status === "pending"; now = tried.next_attempt_at) {
      tried = afterAttempt(tried, new DeliveryError("down"), now, 1);
      waits.push((tried.next_attempt_at - now) / 1000);
    }
    expect(waits.slice(0, 11)).toEqual([1, 2, 4, 8, 16, 32, 64, 128, 256, 300, 300]);
    expect(Math.floor(tried.next_attempt_at / (60 * MINUTE))).toBe(24);
  });
});
