import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";

export const findProgram = (name) =>
  (process.env.PATH ?? "")
    .split(delimiter)
    .map((folder) => join(folder, name))
    .find((path) => existsSync(path));

/** Starts a server. Gives the function that stops it. */
export function startProgram(name, args, options, signal) {
  const child = spawn(findProgram(name), args, { stdio: "ignore", ...options });
  const closed = once(child, "close");
  return () => {
    child.kill(signal);
    return closed;
  };
}
