// Whether retraining when Driftwarden asks pays, beside never, monthly and weekly. Prints Markdown.
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { parseArgs } from "node:util";
import { DAY, floorTo, iso, WEEK } from "../../dist/common/time.js";
import { EmbeddedEngine } from "../../dist/store/db/engine.js";
import { buildStreams } from "../alerts/real/public-streams.mjs";
import { streamsIn } from "../alerts/real/streams.mjs";
import { closeLoop, startPipeline } from "./loop.mjs";

const { values: options } = parseArgs({
  options: {
    data: { type: "string", default: resolve(import.meta.dirname, "../../../shared/data") },
    streams: { type: "string" },
    window: { type: "string", default: "1d" },
    // Lists each retrain on standard error.
    verbose: { type: "boolean", default: false },
  },
});
const streams = streamsIn(options.data).filter(
  ({ name }) => options.streams?.split(",").includes(name) ?? true,
);
buildStreams(streams.filter(({ credit }) => credit));

function every(period, { start, end }) {
  const first = floorTo(start, DAY);
  return Array.from(
    { length: Math.ceil((end - first) / period) - 1 },
    (_, turn) => first + (turn + 1) * period,
  );
}

const engine = EmbeddedEngine.scratch();
const folder = mkdtempSync(join(tmpdir(), "driftwarden-bench-"));
console.log(
  "| Log | Months | Loss | Never | Monthly | Weekly | Driftwarden |\n|---|---|---|---|---|---|---|",
);
for (const stream of streams) {
  const pipeline = startPipeline(stream);
  const { range, retrains } = await closeLoop(engine, stream, pipeline, options.window, folder);
  for (const { started_at, gain, reason } of options.verbose ? retrains : [])
    console.error(iso(started_at), gain?.toFixed(3), reason);
  const cells = [];
  for (const deploy of [
    [],
    every(30 * DAY, range),
    every(WEEK, range),
    retrains.map((each) => each.started_at),
  ])
    cells.push(`${(await pipeline.ask({ deploy })).toPrecision(3)} (${deploy.length})`);
  pipeline.stop();
  const months = ((range.end - range.start) / (30 * DAY)).toFixed(0);
  console.log(`| ${[stream.name, months, stream.roles.score ? "log loss" : "MAE", ...cells].join(" | ")} |`);
}
rmSync(folder, { recursive: true, force: true });
await engine.close();
