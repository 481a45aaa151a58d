// Runs the scenarios that it is sent, one at a time. Each process can hold one engine.
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { entry } from "../../dist/common/collections.js";
import { EmbeddedEngine } from "../../dist/store/db/engine.js";
import { PEERS } from "../peers.mjs";
import { askPeer } from "./ask-peer.mjs";
import { loadDataset } from "./datasets.mjs";
import { FAULTS } from "./faults.mjs";
import { peersOn, runScenario } from "./real/scenarios.mjs";
import { loadStream, streamsIn } from "./real/streams.mjs";
import { replay, watch } from "./replay.mjs";
import { HEALTHY_LEAD, writeScenario } from "./traffic.mjs";

const engine = EmbeddedEngine.scratch();
const folder = mkdtempSync(join(tmpdir(), "driftwarden-bench-"));
const loaded = new Map();

/** By rule, the columns flagged in each window. */
function peersOnShuffled({ features }, { fault, windows }, files) {
  const names = (numeric) => features.filter((each) => each.numeric === numeric).map(({ name }) => name);
  const [first, last] = fault ? [HEALTHY_LEAD, HEALTHY_LEAD + FAULTS[fault].within] : [0, windows];
  const job = {
    numeric: [...names(true), "latency_ms"],
    categorical: [...names(false), "error"],
    first,
    last,
  };
  return Object.assign({}, ...Object.keys(PEERS).map((peer) => askPeer("score_peers.py", peer, files, job)));
}

async function shuffled({ scenario, data, live, withPeers }) {
  const dataset = await entry(loaded, scenario.dataset, () => loadDataset(engine, data, scenario.dataset));
  const files = writeScenario(dataset, scenario, folder);
  if (!files) return undefined;
  const result = await (live ? watch : replay)(engine, dataset, scenario, files);
  return withPeers ? { ...result, peers: peersOnShuffled(dataset, scenario, files) } : result;
}

async function real({ scenario, data, withPeers }) {
  const named = streamsIn(data).find(({ name }) => name === scenario.stream);
  const stream = await entry(loaded, named.name, () => loadStream(engine, named));
  const { result, job } = (await runScenario(engine, stream, scenario, folder)) ?? {};
  return result && withPeers ? { ...result, peers: peersOn(stream, scenario, job) } : result;
}

process.on("message", async (job) =>
  process.send({ result: await (job.scenario.stream ? real : shuffled)(job) }),
);

process.on("disconnect", async () => {
  rmSync(folder, { recursive: true, force: true });
  await engine.close();
});
