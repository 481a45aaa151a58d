// The service's configuration, and one of its processes.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { closeSync, openSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { freePort } from "../../scripts/free-port.mjs";
import { CLI, until } from "../speed/support.mjs";
import { BROKEN_FROM, baselineCsv, MODELS } from "./events.mjs";

export const RESERVE_MB = 256;

export function configOf({ folder, seed, store, kafka, receiver }) {
  const baseline = join(folder, "baseline.csv");
  writeFileSync(baseline, baselineCsv(seed));
  const settingsOf = (model) => ({
    baseline,
    columns: { prediction: "prediction", score: "score", label: "label" },
    // It holds every event until the end, so a count that went stale at any time shows in the last findings.
    window: "12h",
    schedule: "*/5 * * * * *",
    warm_up: "0s",
    alert: { for: "0s", resolve_after: "0s" },
    responder: {
      mode: "auto",
      fallback_version: "6",
      daily_cap: 10_000,
      webhook: { url: `${receiver.url}/actions` },
      upstream: model in BROKEN_FROM ? {} : { feed: `${receiver.url}/health/${model}` },
    },
  });
  return {
    storage: { url: store.url, min_free_mb: RESERVE_MB },
    kafka,
    channels: { ops: { type: "webhook", url: `${receiver.url}/pages` } },
    models: Object.fromEntries(MODELS.map((model) => [model, settingsOf(model)])),
  };
}

/** A process that keeps its port and its log from one start to the next. */
export async function createService(folder, name, roles, config) {
  const port = await freePort();
  const file = join(folder, `${name}.yaml`);
  writeFileSync(file, JSON.stringify({ ...config, server: { port } }));
  let running;
  const service = {
    name,
    url: `http://127.0.0.1:${port}`,
    /** Each end that nobody asked for. */
    crashes: [],
    pid: () => running?.child.pid,
    request: (path, options) =>
      fetch(service.url + path, { signal: AbortSignal.timeout(60_000), ...options }),
    async get(path) {
      const response = await service.request(path);
      if (!response.ok) throw new Error(`${path}: ${response.status} ${await response.text()}`);
      return path === "/metrics" ? response.text() : response.json();
    },
    async start() {
      const log = openSync(join(folder, `${name}.log`), "a");
      const child = spawn(process.execPath, [CLI, "serve", "--config", file, "--role", roles], {
        stdio: ["ignore", log, log],
      });
      closeSync(log);
      const kill = () => child.kill("SIGKILL");
      process.once("exit", kill);
      const exited = once(child, "exit").then(([status, signal]) => {
        process.off("exit", kill);
        if (!child.killed) service.crashes.push(`${name} ended by itself, with ${signal ?? status}`);
      });
      running = { child, exited };
      await until(async () => {
        if (service.crashes.length > 0) throw new Error(service.crashes[0]);
        return (await service.request("/readyz").catch(() => null))?.ok;
      }, 120);
    },
    async stop(signal = "SIGKILL") {
      running?.child.kill(signal);
      await running?.exited;
      running = undefined;
    },
  };
  return service;
}
