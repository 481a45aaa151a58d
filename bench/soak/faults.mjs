// What goes wrong. Each fault ends with its part running again, and may give what it saw.
import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { until } from "../speed/support.mjs";
import { DISK_MODEL } from "./events.mjs";
import { post } from "./senders.mjs";
import { RESERVE_MB } from "./service.mjs";

async function restart(service) {
  await service.stop("SIGKILL");
  await service.start();
}

/** The worst moment for a sender to fail is when its message has just arrived. */
const nextMessage = (receiver) =>
  once(receiver, "message", { signal: AbortSignal.timeout(15_000) }).catch(() => {});

const happens = (probe) =>
  until(probe, 90).then(
    () => true,
    () => false,
  );

/** First into the reserve, which alerts live on, and then to the last byte. */
async function fullDisk({ disk, receiver, services: { steady }, storedLine }) {
  const isPaged = (type, from) =>
    receiver.pages.slice(from).some((page) => page.type === type && page.data.model === DISK_MODEL);
  const write = async () => {
    const response = await post(steady, "predictions", [storedLine]);
    return { status: response.status, text: await response.text() };
  };
  const read = async () => (await steady.request(`/v1/models/${DISK_MODEL}`)).status;

  disk.fill((RESERVE_MB / 2) * 2 ** 20);
  const low = { write: await write(), read: await read() };
  const before = receiver.pages.length;
  receiver.failing.add(DISK_MODEL);
  const paged = await happens(() => isPaged("alert.firing", before));

  disk.fill(0);
  await until(() => disk.free() === 0, 30);
  const full = { write: await write(), read: await read() };
  await sleep(1000);

  disk.release();
  receiver.failing.delete(DISK_MODEL);
  const recovered = await happens(
    async () => isPaged("alert.resolved", before) && (await write()).status === 200,
  );
  return { low, full, paged, recovered };
}

export const FAULTS = {
  "kill-ingest": ({ services }) => restart(services.ingest),
  "kill-api": ({ services }) => restart(services.api),
  async "kill-evaluate"({ services, receiver }) {
    await nextMessage(receiver);
    await restart(services.evaluate);
  },
  async "broker-restart"({ broker }, chance) {
    await broker.stop(chance < 0.5 ? "SIGKILL" : "SIGTERM");
    await broker.start();
  },
  /** A further process joins both of the groups, and leaves. */
  async rebalance({ services: { visitor } }) {
    await visitor.start();
    const groups = async () => (await visitor.get("/metrics")).match(/^driftwarden_kafka_joined.* 1$/gm);
    await until(async () => (await groups())?.length === 2, 120);
    await visitor.stop("SIGTERM");
  },
  async "store-outage"({ store }, chance) {
    store.disconnect();
    await sleep(1000 + 3000 * chance);
    store.reconnect();
  },
  "store-crash": ({ store }) => store.crash(),
  "full-disk": fullDisk,
};

/** Drawn from one shuffled deck after another, so that even a short run has every kind. */
export function drawFaults(random, count, kinds) {
  const drawn = [];
  while (drawn.length < count) {
    const deck = kinds.map((kind) => ({ kind, order: random.next(), chance: random.next() }));
    drawn.push(...deck.sort((a, b) => a.order - b.order));
  }
  return drawn.slice(0, count).map(({ kind, chance }) => ({ kind, chance, after: random.next() / 2 }));
}
