import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readFileSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { createInterface } from "node:readline";
import { setTimeout as sleep } from "node:timers/promises";
import { Random } from "../../dist/common/random.js";

export const CLI = resolve(import.meta.dirname, "../../dist/bin.cjs");

export const quantile = (values, level) =>
  values.toSorted((a, b) => a - b)[Math.floor(level * (values.length - 1))];
export const median = (values) => quantile(values, 0.5);
export const round = (value) => Number(value.toPrecision(3));
export const range = (length) => Array.from({ length }, (_, index) => index);

export async function seconds(work) {
  const began = performance.now();
  await work();
  return (performance.now() - began) / 1000;
}

export async function repeated(times, work) {
  const results = [];
  for (const turn of range(times)) results.push(await work(turn));
  return results;
}

export async function until(probe, limitSeconds) {
  for (const deadline = Date.now() + limitSeconds * 1000; Date.now() < deadline; await sleep(100)) {
    if (await probe()) return;
  }
  throw new Error(`Gave up after ${limitSeconds} s waiting for ${probe}`);
}

/** A process's peak (`VmHWM`) or present (`VmRSS`) memory in MB, on Linux. */
export function memoryOf(pid, field = "VmHWM") {
  try {
    return (
      Number(new RegExp(`${field}:\\s+(\\d+)`).exec(readFileSync(`/proc/${pid}/status`, "utf8"))?.[1] ?? 0) /
      1024
    );
  } catch {
    return 0;
  }
}

/** Times a whole process. Status 1 is a check that found drift. */
export async function measure(command, args, env = {}) {
  const child = spawn(command, args, {
    stdio: ["ignore", "ignore", "inherit"],
    env: { ...process.env, ...env },
    timeout: 1_800_000,
  });
  let megabytes = 0;
  const watch = setInterval(() => {
    megabytes = Math.max(megabytes, memoryOf(child.pid));
  }, 25);
  const took = await seconds(() => once(child, "exit"));
  clearInterval(watch);
  if (child.exitCode !== 0 && !(child.exitCode === 1 && args[0] === CLI))
    throw new Error(`${args.join(" ")} failed`);
  return { seconds: took, megabytes };
}

export const WORDS = ["north", "south", "east", "west", "centre", "coast", "hills", "abroad"];

/** Three quarters of the features are numbers, and the rest are categories. */
export function featuresOf(random, count) {
  const features = {};
  for (let index = 0; index < count; index++) {
    features[`f${index}`] =
      index % 4 === 3 ? random.pick(WORDS) : Math.round(random.normal(index, 1) * 1e4) / 1e4;
  }
  return features;
}

/** `roles` may name a prediction, a latency and a label, which are then columns too. */
export function writeBaseline(folder, features, rows = 20_000, roles = {}) {
  const random = new Random(1);
  const all = range(rows).map(() => {
    const event = eventOf(random, features);
    const cells = { ...event, ...labelOf(random, event) };
    return {
      ...event.features,
      ...Object.fromEntries(Object.values(roles).map((name) => [name, cells[name]])),
    };
  });
  const path = join(folder, `baseline-${features}.csv`);
  writeFileSync(
    path,
    [Object.keys(all[0]), ...all.map(Object.values)].map((cells) => `${cells.join()}\n`).join(""),
  );
  return path;
}

let sent = 0;
export function eventOf(random, features, model = "m", time = Date.now()) {
  const event = { model, version: "1", id: `request-${sent++}`, timestamp: new Date(time).toISOString() };
  return {
    ...event,
    features: featuresOf(random, features),
    prediction: random.pick(["yes", "no"]),
    score: 0.25,
    latency_ms: Math.round(random.normal(40, 5)),
  };
}

/** The model is right nine times in ten. */
export function labelOf(random, { model, id, prediction }) {
  return { model, id, label: (prediction === "yes") === random.next() < 0.9 ? "yes" : "no" };
}

/** Calls `work` each second until it returns true, for at most `minutes`. Second 0 is a multiple of `align`. */
export async function everySecond(minutes, work, align = 1) {
  const began = Math.ceil(Date.now() / 1000 / align) * align * 1000;
  for (let second = 0; second < minutes * 60; second++) {
    await sleep(began + second * 1000 - Date.now());
    if (await work(second)) return;
  }
}

export const lines = (events) => events.map((event) => JSON.stringify(event)).join("\n");

/** The built `serve`, on loopback. Stop it when done. */
export async function serve(parent, config = {}) {
  const folder = mkdtempSync(join(parent, "service-"));
  writeFileSync(join(folder, "config.yaml"), JSON.stringify({ server: { port: 0 }, ...config }));
  const child = spawn(process.execPath, [CLI, "serve", "--config", join(folder, "config.yaml")], {
    stdio: ["ignore", "pipe", "inherit"],
  });
  const exited = once(child, "exit");
  const logs = [];
  createInterface({ input: child.stdout }).on("line", (line) => logs.push(JSON.parse(line)));
  await until(() => child.exitCode !== null || logs.some(({ msg }) => msg === "listening"), 900);
  const { url } = logs.find(({ msg }) => msg === "listening");
  return {
    url,
    folder,
    logs,
    pid: child.pid,
    async get(path) {
      const response = await fetch(url + path);
      if (!response.ok) throw new Error(`${path} answered ${response.status}`);
      return response.text();
    },
    async post(body, kind = "predictions") {
      const response = await fetch(`${url}/v1/${kind}`, {
        method: "POST",
        body,
        headers: { "content-type": "application/x-ndjson" },
      });
      const { rejected } = await response.json();
      if (!response.ok || rejected.length > 0) throw new Error(`Events were refused: ${response.status}`);
    },
    stop: () => child.kill() && exited,
  };
}
