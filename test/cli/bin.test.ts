import { execFileSync } from "node:child_process";
import { closeSync, openSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { runCli } from "../support/cli.js";
import { scratchFolder, writeScratch } from "../support/files.js";

test("the command works while more threads are held than the store has connections", async () => {
  const pipe = join(scratchFolder(), "pipe");
  execFileSync("mkfifo", [pipe]);
  // Opening a pipe holds a thread until it has a writer, as a slow statement does.
  const hold = `setImmediate(() => {
    for (let count = 0; count < 16; count++) require("node:fs").open(${JSON.stringify(pipe)}, () => {});
  });`;
  let writer = -1;
  const { stdout, status } = await runCli(["--version"], {
    env: { NODE_OPTIONS: `--require ${writeScratch("hold.cjs", hold)}`, UV_THREADPOOL_SIZE: undefined },
    onSpawn: (child) =>
      child.stdout.once("data", () => {
        writer = openSync(pipe, "r+");
      }),
  });
  expect([stdout, status]).toEqual([expect.stringMatching(/^\d+\.\d+/), 0]);
  closeSync(writer);
});
