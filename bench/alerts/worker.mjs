// Runs the scenarios that it is sent, one at a time. Each process can hold one engine.
import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { EmbeddedEngine } from "../../dist/store/engine.js";
import { PEER_ENV, PEERS, pythonOf } from "../peers.mjs";
import { loadDataset } from "./datasets.mjs";
import { FAULTS } from "./faults.mjs";
import { watchLive } from "./live.mjs";
import { replay } from "./replay.mjs";
import { HEALTHY_LEAD, writeScenario } from "./traffic.mjs";

const SCRIPT = resolve(import.meta.dirname, "score_peers.py");
const CACHE = resolve(import.meta.dirname, "../../.cache/bench");
const engine = EmbeddedEngine.scratch();
const folder = mkdtempSync(join(tmpdir(), "driftwarden-bench-"));
const datasets = new Map();

/** By rule, the columns flagged in each window. Peers are slow, so answers are kept by their exact input. */
function askPeer(peer, dataset, scenario, { reference, current }) {
  const names = (numeric) =>
    dataset.features.filter((each) => each.numeric === numeric).map(({ name }) => name);
  const [first, last] = scenario.fault
    ? [HEALTHY_LEAD, HEALTHY_LEAD + FAULTS[scenario.fault].within]
    : [0, scenario.windows];
  const job = JSON.stringify({
    numeric: [...names(true), "latency_ms"],
    categorical: [...names(false), "error"],
    first,
    last,
  });
  const hash = createHash("sha256").update(PEERS[peer] + job);
  for (const file of [SCRIPT, reference, current]) hash.update(readFileSync(file));
  const kept = join(CACHE, `${hash.digest("hex")}.json`);
  if (!existsSync(kept)) {
    mkdirSync(CACHE, { recursive: true });
    const env = { ...process.env, ...PEER_ENV };
    writeFileSync(
      kept,
      execFileSync(pythonOf(peer), [SCRIPT, peer, reference, current, job], { env, timeout: 900_000 }),
    );
  }
  return JSON.parse(readFileSync(kept, "utf8"));
}

process.on("message", async ({ scenario, data, live, withPeers }) => {
  if (!datasets.has(scenario.dataset))
    datasets.set(scenario.dataset, await loadDataset(engine, data, scenario.dataset));
  const dataset = datasets.get(scenario.dataset);
  const files = writeScenario(dataset, scenario, folder);
  const result = files && (await (live ? watchLive : replay)(engine, dataset, scenario, files));
  if (files && withPeers) {
    result.peers = Object.assign(
      {},
      ...Object.keys(PEERS).map((peer) => askPeer(peer, dataset, scenario, files)),
    );
  }
  process.send({ result });
});

process.on("disconnect", async () => {
  rmSync(folder, { recursive: true, force: true });
  await engine.close();
});
