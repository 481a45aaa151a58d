import { spawn } from "node:child_process";
import { resolve } from "node:path";

export const CLI = resolve(import.meta.dirname, "../../dist/bin.cjs");

/** Runs the built command to its end. `onSpawn` is given the child process, to interfere with. */
export function runCli(args, { cwd = undefined, env = {}, timeout = 55_000, onSpawn = (_child) => {} } = {}) {
  return new Promise((done, fail) => {
    const child = spawn(process.execPath, [CLI, ...args], {
      cwd,
      env: { ...process.env, COLUMNS: "", ...env },
      stdio: ["ignore", "pipe", "pipe"],
      timeout,
    });
    const output = { stdout: "", stderr: "" };
    for (const name of Object.keys(output)) {
      child[name].setEncoding("utf8").on("data", (text) => {
        output[name] += text;
      });
    }
    child.on("error", fail).on("close", (status) => done({ ...output, status }));
    onSpawn(child);
  });
}
