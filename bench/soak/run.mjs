// One run: it starts a deployment, sends every event with or without the faults, and gives what came of it.
import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { memoryOf, range, until } from "../speed/support.mjs";
import { BATCH, batchOf, emptyTally, FLAPPING, MODELS, STORED_TALLY } from "./events.mjs";
import { FAULTS } from "./faults.mjs";
import { startReceiver } from "./receiver.mjs";
import { httpSender, kafkaSender } from "./senders.mjs";
import { configOf, createService } from "./service.mjs";
import { startStore } from "./store.mjs";

/** `steady` is never killed, so that a leak has the whole run to show in. */
const ROLES = {
  steady: "ingest,api,evaluate",
  ingest: "ingest",
  api: "api",
  evaluate: "evaluate",
  visitor: "ingest,evaluate",
};
const SENDERS = 8;
/** Kafka may be this far ahead, so that the faults fall among the events and not before them. */
const BACKLOG = 200_000;

/** Sends a fault's share of the batches, half by each way in, and lets the fault loose among them. */
async function sendRound(world, round, { isCalm }) {
  const { plan, tally } = world;
  const fault = plan.faults[round];
  const edge = (index) => Math.floor((Math.ceil(plan.events / BATCH) * index) / plan.faults.length);
  const [from, to] = [edge(round), edge(round + 1)];
  // A producer repeats a batch when the broker dies, and without an id a repeat is a new event.
  const isSentOnce = fault.kind !== "broker-restart";
  let next = from;
  const sender = async () => {
    while (next < to) {
      const index = next++;
      const byKafka = index % 2 === 1;
      const batch = batchOf(index, plan, { anonymous: byKafka && isSentOnce, tally });
      await (byKafka ? world.kafka.send(batch) : world.http(batch));
      if (index >= from + (to - from) * fault.after) begin();
    }
  };
  let begin;
  const begun = new Promise((resolve) => {
    begin = resolve;
  });
  const [seen] = await Promise.all([
    isCalm ? undefined : begun.then(() => FAULTS[fault.kind](world, fault.chance)),
    ...range(SENDERS).map(sender),
  ]);
  await world.kafka.consumed(BACKLOG);
  return seen;
}

async function everyPage(service, path, key) {
  const all = [];
  for (let cursor = ""; cursor !== null; ) {
    const page = await service.get(`${path}?limit=1000${cursor && `&cursor=${encodeURIComponent(cursor)}`}`);
    all.push(...page[key]);
    cursor = page.next_cursor;
  }
  return all;
}

/** What stands once all is consumed, every model has been evaluated since, and nothing waits to be sent. */
async function outcomeOf({ kafka, store, receiver }, reader) {
  receiver.failing.clear();
  await kafka.consumed(0);
  const drained = Date.now();
  const models = {};
  for (const model of MODELS) {
    await until(async () => {
      models[model] = await reader.get(`/v1/models/${model}`);
      return Date.parse(models[model].window?.end) > drained;
    }, 180);
  }
  const outcome = { models, stored: (await store.rows(STORED_TALLY))[0] };
  const isSettled = async () => {
    Object.assign(outcome, { pages: [...receiver.pages], actions: [...receiver.actions] });
    outcome.deliveries = await everyPage(reader, "/v1/deliveries", "deliveries");
    outcome.decisions = await everyPage(reader, "/v1/actions", "actions");
    const arrived = new Set([...outcome.pages, ...outcome.actions].map(({ id }) => id));
    return (
      outcome.deliveries.every(({ id, status }) => status !== "pending" && arrived.has(id)) &&
      outcome.decisions.every(({ id, at }) => at === null || arrived.has(`msg_${id}`))
    );
  };
  // The checks name whatever is still missing.
  await until(isSettled, 120).catch(() => {});
  return outcome;
}

export async function run(plan, { name, folder: parent, data, broker, disk, isCalm }) {
  const folder = join(parent, name);
  mkdirSync(folder);
  const section = {
    brokers: [broker.addresses.PLAINTEXT],
    group: name,
    topics: { predictions: `${name}-predictions`, labels: `${name}-labels` },
    session_timeout: "4s",
  };
  const [store, receiver, kafka] = await Promise.all([
    startStore(data),
    startReceiver(),
    kafkaSender(section),
  ]);
  const config = configOf({ folder, seed: plan.seed, store, kafka: section, receiver });
  const services = {};
  for (const [each, roles] of Object.entries(ROLES))
    services[each] = await createService(folder, each, roles, config);
  const { steady, ingest, api, evaluate } = services;
  const memory = [];
  let sampling;
  try {
    await steady.start();
    if (!isCalm) await Promise.all([ingest, api, evaluate].map((service) => service.start()));
    const http = httpSender(isCalm ? [steady] : [ingest, steady]);
    // The first event again, for a full disk to be tried with.
    const [storedLine] = batchOf(0, plan, { tally: emptyTally() }).predictions;
    const tally = emptyTally();
    const world = { plan, tally, store, receiver, broker, disk, kafka, http, services, storedLine };
    sampling = setInterval(() => memory.push(memoryOf(steady.pid(), "VmRSS")), 500);
    const [began, disks] = [Date.now(), []];
    for (const [round, { kind }] of plan.faults.entries()) {
      const flapping = FLAPPING[round % FLAPPING.length];
      if (!isCalm && !receiver.failing.delete(flapping)) receiver.failing.add(flapping);
      const seen = await sendRound(world, round, { isCalm });
      if (kind === "full-disk" && !isCalm) disks.push(seen);
      const state = `${Math.round((Date.now() - began) / 1000)} s, ${Math.round(memory.at(-1) ?? 0)} MB`;
      console.error(`${name} ${round + 1}/${plan.faults.length}${isCalm ? "" : ` ${kind}`}: ${state}`);
    }
    clearInterval(sampling);
    const outcome = await outcomeOf(world, isCalm ? steady : api);
    const crashes = Object.values(services).flatMap((service) => service.crashes);
    return { ...outcome, sent: tally, memory, disks, crashes, seconds: (Date.now() - began) / 1000 };
  } finally {
    clearInterval(sampling);
    await Promise.all(Object.values(services).map((service) => service.stop()));
    receiver.stop();
    await Promise.all([store.stop(), kafka.stop()]);
  }
}
