// Runs the parsers' fuzz tests for longer, on a fresh seed.
// Usage: npm run bench:fuzz -- [--runs 100000] [--seed N]
import { spawn } from "node:child_process";
import { randomInt } from "node:crypto";
import { once } from "node:events";
import { resolve } from "node:path";
import { parseArgs } from "node:util";

const ROOT = resolve(import.meta.dirname, "..");

const options = {
  runs: { type: "string", default: "100000" },
  seed: { type: "string", default: String(randomInt(1, 2 ** 31)) },
};
const { runs, seed } = parseArgs({ options }).values;
if (![runs, seed].every((text) => /^[1-9]\d*$/.test(text))) {
  console.error("--runs and --seed take whole numbers above 0.");
  process.exit(2);
}
const again = `npm run bench:fuzz -- --runs ${runs} --seed ${seed}`;
console.log(`Seed ${seed}. To repeat this run: ${again}`);

const patience = 120_000 + 20 * Number(runs);
const args = ["run", "--mode", "built", "--maxWorkers", "1", "--testTimeout", String(patience), "fuzz.test"];
// In a process group of its own, so that a worker which is stuck in a parser can be ended with it.
const tests = spawn(process.execPath, [resolve(ROOT, "node_modules/vitest/vitest.mjs"), ...args], {
  cwd: ROOT,
  env: { ...process.env, FUZZ_RUNS: runs, FUZZ_SEED: seed },
  stdio: ["ignore", "inherit", "inherit"],
  detached: true,
});
const end = () => process.kill(-tests.pid, "SIGKILL");
for (const signal of ["SIGINT", "SIGTERM"]) process.once(signal, end);
setTimeout(() => {
  console.error(`The tests have not ended after ${patience / 1000} s, so a parser probably hangs.`);
  end();
}, patience).unref();

const [status] = await once(tests, "exit");
if (status !== 0) console.error(`Failed. To repeat this run: ${again}`);
process.exit(status ?? 1);
