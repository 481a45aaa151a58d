// Usage: npm run bench -- [--runs N] [--models N] [NAME…]. Without names it runs everything, which takes about an hour.
import { mkdtempSync, rmSync } from "node:fs";
import { cpus, tmpdir, totalmem } from "node:os";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { clients } from "./clients.mjs";
import { evaluation } from "./evaluation.mjs";
import { backtest, check, scaling } from "./files.mjs";
import { fleet, labelledFleet } from "./fleet.mjs";
import { history } from "./history.mjs";
import { batches, singles } from "./ingestion.mjs";
import { reaction } from "./reaction.mjs";

const BENCHMARKS = {
  check,
  scaling,
  backtest,
  evaluation,
  batches,
  singles,
  clients,
  fleet,
  "labelled-fleet": labelledFleet,
  history,
  reaction,
};

const { values, positionals } = parseArgs({
  options: { runs: { type: "string", default: "3" }, models: { type: "string" } },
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
    console.log(
      name,
      await BENCHMARKS[name]({
        folder,
        runs: Number(values.runs),
        models: values.models && Number(values.models),
      }),
    );
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
