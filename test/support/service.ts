import { spawn } from "node:child_process";
import { once } from "node:events";
import { createInterface } from "node:readline";
import { setTimeout as sleep } from "node:timers/promises";
import { afterAll } from "vitest";
import { stringify } from "yaml";
import { CLI } from "./cli.js";
import { scratchFolder, writeScratch } from "./files.js";

const running = new Set();
afterAll(() => Promise.all([...running].map((service) => service.stop("SIGKILL"))));

/** Polls until `probe` returns something truthy, and returns it. */
export async function eventually(probe, timeout = 45_000) {
  for (const deadline = Date.now() + timeout; Date.now() < deadline; await sleep(100)) {
    const result = await probe();
    if (result) return result;
  }
  throw new Error(`Still waiting for ${probe}`);
}

/** Calls on a service's API. Each gives `{status, headers, body}`. */
export function apiAt(url) {
  const request = async (method, path, body = undefined, headers = {}) => {
    const asIs = body === undefined || typeof body === "string" || Buffer.isBuffer(body);
    const response = await fetch(url + path, {
      method,
      headers: { "content-type": "application/json", ...headers },
      body: asIs ? body : JSON.stringify(body),
    });
    const isJson = response.headers.get("content-type")?.includes("json");
    return {
      status: response.status,
      headers: response.headers,
      body: await (isJson ? response.json() : response.text()),
    };
  };
  return {
    url,
    request,
    get: async (path) => (await request("GET", path)).body,
    post: (path, body, headers) => request("POST", path, body, headers),
  };
}

/**
 * Starts the built `serve` on a free port. `config` is the YAML file as an object. Pass an earlier
 * service's `folder` to open its store again.
 */
export async function startService(config = {}, { folder = scratchFolder(), args = [], env = {} } = {}) {
  const file = writeScratch(
    "driftwarden.yaml",
    stringify({ ...config, server: { port: 0, ...config.server } }),
    folder,
  );
  const child = spawn(process.execPath, [CLI, "serve", "--config", file, ...args], {
    env: { ...process.env, ...env },
  });
  const closed = once(child, "close");
  const logs = [];
  let stderr = "";
  child.stderr.on("data", (text) => {
    stderr += text;
  });
  const service = {
    folder,
    file,
    child,
    logs,
    /** Gives the exit status. */
    async stop(signal = "SIGTERM") {
      running.delete(service);
      child.kill(signal);
      return (await closed)[0];
    },
  };
  running.add(service);
  const url = await new Promise((resolve, reject) => {
    createInterface({ input: child.stdout }).on("line", (line) => {
      logs.push(JSON.parse(line));
      if (logs.at(-1).msg === "listening") resolve(logs.at(-1).url);
    });
    closed.then(([status]) => reject(new Error(`serve exited with ${status}: ${stderr}`)));
  });
  return Object.assign(service, apiAt(url));
}
