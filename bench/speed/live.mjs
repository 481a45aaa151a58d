// The running service, on the real clock: a fleet, a fault, and a soak.
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { Random } from "../../dist/common/random.js";
import { eventOf, lines, median, memoryOf, range, round, seconds, serve, writeBaseline } from "./support.mjs";

const random = new Random(3);

/** Calls `work` once a second until it returns true, for at most `minutes`. */
async function everySecond(minutes, work) {
  const began = Date.now();
  for (let second = 0; Date.now() < began + minutes * 60_000 && !(await work(second)); second++) {
    await sleep(began + (second + 1) * 1000 - Date.now());
  }
}

const fleetOf = (count, settings) => Object.fromEntries(range(count).map((index) => [`m${index}`, settings]));
const traffic = (models, each, features, time = Date.now) =>
  lines(
    Object.keys(models).flatMap((model) => range(each).map(() => eventOf(random, features, model, time()))),
  );

const READS = [
  "/v1/fleet",
  "/v1/models",
  "/v1/models/m0",
  "/v1/models/m0/history",
  "/v1/incidents",
  "/metrics",
  "/",
];

export async function fleet({ folder }) {
  const models = fleetOf(100, { baseline: writeBaseline(folder, 50, 5_000) });
  const service = await serve(folder, { models, log: { level: "debug" } });
  try {
    // An hour's history, so that windows are full from the start.
    for (const _ of range(30))
      await service.post(traffic(models, 100, 50, () => Date.now() - random.next() * 3_600_000));
    const waits = new Map(READS.map((path) => [path, []]));
    await everySecond(5, async (second) => {
      await service.post(traffic(models, 10, 50));
      const path = READS[second % (3 * READS.length)];
      if (path) waits.get(path).push(1000 * (await seconds(() => service.get(path))));
    });
    const rounds = new Map();
    for (const { window_end, time } of service.logs.filter(({ msg }) => msg === "evaluated")) {
      const { models: done = 0 } = rounds.get(window_end) ?? {};
      rounds.set(window_end, {
        models: done + 1,
        done_after_seconds: (Date.parse(time) - Date.parse(window_end)) / 1000,
      });
    }
    return {
      rounds: Object.fromEntries(rounds),
      peak_megabytes: Math.round(memoryOf(service.pid)),
      median_ms: Object.fromEntries([...waits].map(([path, all]) => [path, round(median(all))])),
    };
  } finally {
    await service.stop();
  }
}

export async function reaction({ folder }) {
  const models = {
    m: {
      baseline: writeBaseline(folder, 20),
      window: "5m",
      responder: { mode: "auto", fallback_version: "0" },
    },
  };
  const service = await serve(folder, { models });
  try {
    await service.post(traffic(models, 6000, 20, () => Date.now() - random.next() * 300_000));
    const began = Date.now();
    let taken = null;
    await everySecond(7, async () => {
      const events = range(20).map(() => eventOf(random, 20));
      await service.post(
        lines(events.map((event) => ({ ...event, features: { ...event.features, f0: null } }))),
      );
      if ((await service.get("/v1/models/m/route")).includes("fallback")) taken = (Date.now() - began) / 1000;
      return taken !== null;
    });
    return { seconds_from_fault_to_fallback: taken };
  } finally {
    await service.stop();
  }
}

/** Folders named like parts. Those that have been merged away linger for some minutes, and are counted too. */
function partsOnDisk(service) {
  const list = (path) => readdirSync(path).map((name) => join(path, name));
  const tables = list(join(service.folder, "data/store")).flatMap(list);
  return tables.flatMap(list).filter((path) => /_\d+_\d+_\d+$/.test(path)).length;
}

export async function soak({ folder }) {
  const models = fleetOf(5, {
    baseline: writeBaseline(folder, 20),
    window: "5m",
    schedule: "*/15 * * * * *",
  });
  const service = await serve(folder, { models });
  try {
    const samples = {};
    await everySecond(20, async (second) => {
      await service.post(traffic(models, 200, 20));
      if ((second + 2) % 120 === 0)
        samples[`minute ${(second + 2) / 60}`] = {
          megabytes: Math.round(memoryOf(service.pid, "VmRSS")),
          parts: partsOnDisk(service),
        };
    });
    return samples;
  } finally {
    await service.stop();
  }
}
