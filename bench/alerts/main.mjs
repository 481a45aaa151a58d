// How often healthy traffic is flagged, and how soon faults are, beside other monitors. Prints Markdown.
import { fork } from "node:child_process";
import { createHash } from "node:crypto";
import { once } from "node:events";
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { availableParallelism } from "node:os";
import { resolve } from "node:path";
import { parseArgs } from "node:util";
import { DATASETS } from "./datasets.mjs";
import { buildStreams } from "./real/public-streams.mjs";
import { realReport } from "./real/report.mjs";
import { KINDS, scenariosOf } from "./real/scenarios.mjs";
import { streamsIn } from "./real/streams.mjs";
import { scenariosFor } from "./replay.mjs";
import { liveReport, report } from "./report.mjs";

// Each list is comma-separated, and may be empty.
const { values: options } = parseArgs({
  options: {
    data: { type: "string", default: resolve(import.meta.dirname, "../../../shared/data") },
    // Real logs in their own time order, what is done to them, and the windows' lengths.
    streams: {
      type: "string",
      default: streamsIn("")
        .map(({ name }) => name)
        .join(),
    },
    kinds: { type: "string", default: KINDS.join() },
    windows: { type: "string", default: "1d,1h" },
    // Shuffled rows.
    datasets: { type: "string", default: Object.keys(DATASETS).join() },
    seeds: { type: "string", default: "1" },
    // Peers take seconds a window, so they run the first seed of these only.
    peers: { type: "string", default: [...streamsIn("").map(({ name }) => name), "adult"].join() },
    // Shuffled healthy traffic only, looked at every minute as the service does.
    live: { type: "boolean", default: false },
    // A folder that keeps each scenario's result, so that a run that is stopped can go on from there.
    keep: { type: "string" },
  },
});
const listed = (name) => options[name].split(",").filter(Boolean);
const { data, live } = options;
const seeds = listed("seeds").map(Number);

const streams = streamsIn(data).filter(({ name }) => !live && listed("streams").includes(name));
buildStreams(streams.filter(({ credit }) => credit));
const realJobs = streams.flatMap(({ name, followedLive }) =>
  scenariosOf(name, listed("kinds"), seeds[0])
    .filter(({ kind, window }) => listed("windows").includes(window) && (kind !== "live" || followedLive))
    .map((scenario) => ({
      scenario,
      data,
      withPeers: scenario.kind === "quiet" && listed("peers").includes(name),
    })),
);

const WINDOWS = { 100: 24, 1000: 12, 20000: 4 };
const shuffledJobs = seeds.flatMap((seed, turn) =>
  listed("datasets").flatMap((dataset) =>
    scenariosFor(dataset, seed, WINDOWS, live ? [] : undefined).map((scenario) => ({
      scenario,
      data,
      live,
      withPeers: !live && turn === 0 && listed("peers").includes(dataset),
    })),
  ),
);

async function keptOr(job, run) {
  if (!options.keep) return run();
  const file = resolve(
    options.keep,
    `${createHash("sha256").update(JSON.stringify(job)).digest("hex")}.json`,
  );
  if (existsSync(file)) return JSON.parse(readFileSync(file, "utf8"));
  const result = await run();
  mkdirSync(options.keep, { recursive: true });
  writeFileSync(file, JSON.stringify(result ?? null));
  return result;
}

const jobs = [...realJobs, ...shuffledJobs];
const results = [];
const queue = jobs.entries();
async function work() {
  const worker = fork(resolve(import.meta.dirname, "worker.mjs"));
  worker.on("exit", (status) => status !== 0 && process.exit(1));
  for (const [index, job] of queue) {
    results[index] = await keptOr(job, async () => {
      worker.send(job);
      const [{ result }] = await once(worker, "message");
      return result;
    });
    process.stderr.write(`\r${index + 1} of ${jobs.length} scenarios`);
  }
  worker.disconnect();
}
await Promise.all(Array.from({ length: Math.min(4, availableParallelism()) }, work));
const [real, shuffled] = [results.slice(0, realJobs.length), results.slice(realJobs.length)].map((some) =>
  some.filter(Boolean),
);
if (real.length > 0) console.log(`\n${realReport(real)}`);
if (shuffled.length > 0) console.log(`\n${(live ? liveReport : report)(shuffled)}`);
