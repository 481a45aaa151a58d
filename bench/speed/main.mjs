// Usage: npm run bench -- [--runs N] [NAME…]. Without names it runs everything, which takes about an hour.
import { mkdtempSync, rmSync } from "node:fs";
import { cpus, tmpdir, totalmem } from "node:os";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { clients } from "./clients.mjs";
import { evaluation } from "./evaluation.mjs";
import { check, scaling } from "./files.mjs";
import { batches, singles } from "./ingestion.mjs";
import { fleet, reaction, soak } from "./live.mjs";

const BENCHMARKS = { check, scaling, evaluation, batches, singles, clients, fleet, reaction, soak };

const { values, positionals } = parseArgs({
  options: { runs: { type: "string", default: "3" } },
  allowPositionals: true,
});
const names = positionals.length > 0 ? positionals : Object.keys(BENCHMARKS);
const unknown = names.find((name) => !Object.hasOwn(BENCHMARKS, name));
if (unknown)
  throw new Error(`There is no benchmark ${unknown}. Choose from: ${Object.keys(BENCHMARKS).join(", ")}.`);

console.log(
  `${cpus().length} × ${cpus()[0].model}, ${Math.round(totalmem() / 2 ** 30)} GB, Node ${process.version}`,
);
for (const name of names) {
  const folder = mkdtempSync(join(tmpdir(), "driftwarden-bench-"));
  try {
    console.log(name, await BENCHMARKS[name]({ folder, runs: Number(values.runs) }));
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
