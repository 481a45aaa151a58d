import { appendFile, stat } from "node:fs/promises";
import { join } from "node:path";
import { type Command, InvalidArgumentError, Option } from "commander";
import { InputError } from "../common/errors.js";
import { printable, quoted } from "../common/text.js";
import { HOUR, iso, type Span } from "../common/time.js";
import type { SkewJob } from "../offline/skew.js";
import { configuredModel, type FileOptions, reachesFailOn } from "./file-options.js";
import { spanOf } from "./period.js";
import { addReadOptions, readOptionsFrom } from "./read-options.js";
import { addRemoteOptions, fetchText, type RemoteOptions } from "./remote.js";
import { withScratchEngine } from "./scratch-engine.js";
import { renderSkew } from "./skew-report.js";
import { print, terminalOf } from "./terminal.js";

const MOST_REQUESTS = 200;

interface SkewOptions
  extends RemoteOptions,
    Pick<FileOptions, "config" | "model" | "id" | "ignore" | "json" | "failOn"> {
  offline: string;
  served?: string;
  from: string;
  to?: string;
  tolerance?: number;
}

function toTolerance(text: string): number {
  if (text.trim() !== "" && Number(text) >= 0 && Number(text) < 1) return Number(text);
  throw new InvalidArgumentError("Use a share of the value, from 0 and below 1, such as 0.001.");
}

/** The model's settings: from `--config`, or else the service's when the rows come from there. */
async function settingsFrom(options: SkewOptions): Promise<{ model: string; settings: SkewJob["settings"] }> {
  const { config, model, served } = options;
  if (config !== undefined || served !== undefined) {
    const { name, settings } = await configuredModel(options);
    return { model: name, settings };
  }
  if (model === undefined)
    throw new InputError("Give --served FILE, or --model NAME to ask a running service.");
  const { serviceColumns } = await import("./import-request.js");
  return { model, settings: { ...(await configuredModel({})).settings, ...(await serviceColumns(options)) } };
}

/**
 * In JSON Lines, since the CSV export alters text that looks like a formula. Each answer is held whole, so the
 * span is asked for in parts.
 */
async function saveServedRows(
  options: RemoteOptions,
  model: string,
  span: Span,
  path: string,
): Promise<string> {
  const step = Math.max(HOUR, Math.ceil((span.end - span.start) / MOST_REQUESTS));
  for (let start = span.start; start < span.end; start += step) {
    const [from, to] = [iso(start), iso(Math.min(span.end, start + step))];
    const query = new URLSearchParams({ from, to, broken: "include" });
    const route = `/v1/models/${encodeURIComponent(model)}/export?${query}`;
    await appendFile(path, await fetchText(options, route, "application/x-ndjson"));
  }
  if ((await stat(path)).size > 0) return path;
  throw new InputError(
    `${quoted(model)} served no rows from ${iso(span.start)} to ${iso(span.end)}. Change --from.`,
  );
}

async function skew(options: SkewOptions): Promise<void> {
  const { offline, served, tolerance } = options;
  const span = spanOf(options, Date.now());
  const { model, settings } = await settingsFrom(options);
  const id = options.id ?? settings.columns.id;
  if (id === undefined) throw new InputError("Name the column that the rows are joined on with --id.");
  const ignore = [...settings.columns.ignore, ...(options.ignore ?? [])];
  const read = { ...settings.read, ...readOptionsFrom(options) };
  const found = await withScratchEngine(async (engine) => {
    const { findSkew } = await import("../offline/skew.js");
    return findSkew(engine, {
      offline,
      // In the engine's folder, which is removed however the command ends.
      served: served ?? (await saveServedRows(options, model, span, join(engine.path, "served.jsonl"))),
      exported: served === undefined,
      id,
      tolerance,
      settings: { ...settings, read, columns: { ...settings.columns, ignore } },
      onNote: (note) => console.error(printable(note)),
    });
  });
  const { status, findings } = found;
  print(
    options.json
      ? JSON.stringify({ status, findings }, null, 2)
      : renderSkew(found, terminalOf(process.stdout)),
  );
  if (status === "no_data") {
    console.error(
      `The two sides share no ${findings[0]?.rows ? "column that can be compared" : "id with one offline row"}.`,
    );
    process.exitCode = 2;
  } else if (reachesFailOn(status, options)) process.exitCode = 1;
}

export function addSkewCommand(program: Command): void {
  const command = program
    .command("skew")
    .description("compare the features that were served with those that training computes for the same ids")
    .requiredOption("--offline <file>", "the features as the training pipeline computes them")
    .addOption(
      new Option("--served <file>", "the features as they were served (default: ask the service)").conflicts([
        "from",
        "to",
      ]),
    )
    .option("--id <column>", "the column that the rows are joined on (default: the model's id column)")
    .option("--model <name>", "the model in the service, or in --config")
    .option("--from <time>", "where the service's rows begin: a time, or a duration before --to", "1d")
    .option("--to <time>", "where they end (default: now)")
    .option("--config <file>", "take column roles and privacy settings from this file")
    .option("--ignore <columns>", "leave out these comma-separated columns", (names) => names.split(","))
    .option(
      "--tolerance <share>",
      "the relative difference that numbers may have (default: float32 rounding)",
      toTolerance,
    )
    .option("--json", "print only JSON")
    .addOption(
      new Option("--fail-on <status>", "exit 1 when a finding is this bad")
        .choices(["warning", "critical"])
        .default("critical"),
    );
  addReadOptions(addRemoteOptions(command))
    .addHelpText(
      "after",
      "\nExit status: 0 passed; 1 a finding reached --fail-on; 2 unusable arguments or input.",
    )
    .action(skew);
}
