// How often healthy traffic is flagged, and how soon faults are, beside other monitors. Prints Markdown.
import { fork } from "node:child_process";
import { once } from "node:events";
import { availableParallelism } from "node:os";
import { resolve } from "node:path";
import { parseArgs } from "node:util";
import { DATASETS } from "./datasets.mjs";
import { scenariosFor } from "./replay.mjs";
import { liveReport, report } from "./report.mjs";

const { values: options } = parseArgs({
  options: {
    data: { type: "string", default: resolve(import.meta.dirname, "../../../shared/data") },
    datasets: { type: "string", default: Object.keys(DATASETS).join() },
    seeds: { type: "string", default: "1,2,3" },
    // Peers take seconds a window, so they run the first seed of these data sets only.
    peers: { type: "string", default: "adult" },
    // Healthy traffic only, looked at every minute as the service does.
    live: { type: "boolean", default: false },
  },
});

const WINDOWS = { 100: 24, 1000: 12, 20000: 4 };
const jobs = options.seeds.split(",").flatMap((seed, turn) =>
  options.datasets.split(",").flatMap((dataset) =>
    scenariosFor(dataset, Number(seed), WINDOWS, options.live ? [] : undefined).map((scenario) => ({
      scenario,
      data: options.data,
      live: options.live,
      withPeers: !options.live && turn === 0 && options.peers.split(",").includes(dataset),
    })),
  ),
);

const results = [];
const queue = jobs.entries();
async function work() {
  const worker = fork(resolve(import.meta.dirname, "worker.mjs"));
  worker.on("exit", (status) => status !== 0 && process.exit(1));
  for (const [index, job] of queue) {
    worker.send(job);
    [{ result: results[index] }] = await once(worker, "message");
    process.stderr.write(`\r${index + 1} of ${jobs.length} scenarios`);
  }
  worker.disconnect();
}
await Promise.all(Array.from({ length: Math.min(4, availableParallelism()) }, work));
console.log(`\n${(options.live ? liveReport : report)(results.filter(Boolean))}`);
