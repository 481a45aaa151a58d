import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { PEER_ENV, PEERS, pythonOf } from "../peers.mjs";

const CACHE = resolve(import.meta.dirname, "../../.cache/bench");
const SCRIPTS = ["score_peers.py", "score_streams.py"];

/** Runs a scoring script with a peer's Python. Peers are slow, so answers are kept by their exact input. */
export function askPeer(script, peer, { reference, current }, job) {
  const pathOf = (name) => resolve(import.meta.dirname, name);
  const hash = createHash("sha256").update(PEERS[peer] + script + JSON.stringify(job));
  for (const file of [...SCRIPTS.map(pathOf), reference, current]) hash.update(readFileSync(file));
  const kept = join(CACHE, `${hash.digest("hex")}.json`);
  if (!existsSync(kept)) {
    mkdirSync(CACHE, { recursive: true });
    const options = { env: { ...process.env, ...PEER_ENV }, timeout: 900_000, maxBuffer: 1e8 };
    const args = [pathOf(script), peer, reference, current, JSON.stringify(job)];
    writeFileSync(kept, execFileSync(pythonOf(peer), args, options));
  }
  return JSON.parse(readFileSync(kept, "utf8"));
}
