import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { resolve } from "node:path";
import { createInterface } from "node:readline";
import { afterAll } from "vitest";
import { stringify } from "yaml";
import { scratchFolder, writeScratch } from "./files.js";
import { need } from "./needs.js";

export const RULES = resolve(import.meta.dirname, "../../deploy/prometheus-rules.yml");
export const SCRAPE_SECONDS = 2;

const installed = ["prometheus", "promtool"].every(
  (program) => spawnSync(program, ["--version"]).status === 0,
);
const stops = [];
afterAll(() => Promise.all(stops.map((stop) => stop())));

/** Skips the calling test without Prometheus, or fails it under CI. */
export function needPrometheus(context) {
  need(context, !installed && "prometheus is not installed; Debian has a package of that name");
}

export function promtool(args, input = "") {
  const { status, stdout, stderr } = spawnSync("promtool", args, {
    input,
    encoding: "utf8",
    timeout: 50_000,
  });
  return { status, output: stdout + stderr };
}

/** A real Prometheus, with the shipped rules. It scrapes `url` once for each name in `instances`. */
export async function startPrometheus(url, instances) {
  const folder = scratchFolder();
  const targets = instances.map((instance) => ({ targets: [new URL(url).host], labels: { instance } }));
  const config = {
    global: { scrape_interval: `${SCRAPE_SECONDS}s`, evaluation_interval: `${SCRAPE_SECONDS}s` },
    rule_files: [RULES],
    scrape_configs: [{ job_name: "driftwarden", static_configs: targets }],
  };
  const child = spawn("prometheus", [
    `--config.file=${writeScratch("prometheus.yml", stringify(config), folder)}`,
    `--storage.tsdb.path=${folder}/data`,
    "--web.listen-address=127.0.0.1:0",
  ]);
  const closed = once(child, "close");
  stops.push(() => child.kill("SIGKILL") && closed);
  const address = await new Promise((listening, fail) => {
    createInterface({ input: child.stderr }).on("line", (line) => {
      const found = /Listening on.*address=(127\.0\.0\.1:[1-9]\d*)/.exec(line)?.[1];
      if (found) listening(found);
    });
    closed.then(([status]) => fail(new Error(`prometheus exited with ${status}`)));
  });
  /** Gives the answer's `data`; undefined while Prometheus is starting. */
  return async (path, parameters = {}) => {
    const response = await fetch(`http://${address}/api/v1/${path}?${new URLSearchParams(parameters)}`);
    if (response.status === 503) return undefined;
    const { data, error } = await response.json();
    if (error) throw new Error(`${error}: ${JSON.stringify(parameters)}`);
    return data;
  };
}
