// Accuracy estimated without labels on census-ma, by Driftwarden and by NannyML. Needs a build.
// Usage: node bench/estimation.mjs FOLDER, where FOLDER has reference, analysis and labels.parquet.
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { PEER_ENV, pythonOf } from "./peers.mjs";

const WINDOW_ROWS = "5000";
const [folder] = process.argv.slice(2);
if (!folder) throw new Error("Usage: node bench/estimation.mjs FOLDER");

function jsonFrom(command, script, args) {
  const env = { ...process.env, ...PEER_ENV };
  const options = { env, encoding: "utf8", maxBuffer: 2 ** 28, timeout: 600_000 };
  return JSON.parse(execFileSync(command, [join(import.meta.dirname, script), ...args], options));
}

const python = pythonOf("nannyml");
const { truth, ...theirs } = jsonFrom(python, "nannyml_cbpe.py", [folder, WINDOW_ROWS]);
const { windows } = jsonFrom(process.execPath, "../dist/bin.cjs", [
  ...["backtest", "--json", "--window-rows", WINDOW_ROWS, "--id", "id", "--ignore", "year"],
  ...["--reference", join(folder, "reference.parquet"), "--log", join(folder, "analysis.parquet")],
  ...["--prediction", "prediction", "--score", "predicted_probability", "--label", "employed"],
]);
const found = truth.map((_, at) =>
  windows[at].findings.find((each) => each.detector === "estimated_performance"),
);
const ours = {
  estimates: found.map(({ metrics }) => metrics.accuracy),
  flagged: found.map(({ status }) => status !== "ok"),
};

for (const [name, { estimates, flagged }] of Object.entries({ Driftwarden: ours, NannyML: theirs })) {
  const error = truth.reduce((total, value, at) => total + Math.abs(value - estimates[at]), 0) / truth.length;
  const starts = flagged.flatMap((is, at) => (is ? [at * WINDOW_ROWS] : []));
  console.log(`${name}: mean absolute error ${error.toFixed(5)} over ${truth.length} windows`);
  console.log(`  flags the windows from rows: ${starts.join(", ") || "none"}`);
}
