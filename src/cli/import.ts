import { type Command, Option } from "commander";
import { sum } from "../common/collections.js";
import { plural, printable } from "../common/text.js";
import type { ImportView } from "../views/types.js";
import { byOption } from "./actor-options.js";
import { addRoleOptions } from "./file-options.js";
import { follow, pageOf } from "./follow.js";
import { describePreview } from "./import-preview.js";
import type { ImportOptions } from "./import-run.js";
import type { Tally } from "./import-sender.js";
import { withProgress } from "./progress.js";
import { addReadOptions } from "./read-options.js";
import { addRemoteOptions, callService, ServiceError } from "./remote.js";
import { print } from "./terminal.js";

const FAULTS_SHOWN = 20;

function show(tally: Tally, { json, dryRun }: ImportOptions): void {
  const { file, predictions, labels, rejected, faults, notes, error } = tally;
  const lines = [...notes];
  if (!json) {
    lines.push(...faults.slice(0, FAULTS_SHOWN).map(({ place, reason }) => `${file} ${place}: ${reason}`));
    if (rejected > FAULTS_SHOWN)
      lines.push(`${file}: ${rejected - FAULTS_SHOWN} more; see driftwarden dead-letters list.`);
  }
  for (const line of [...lines, ...(error?.split("\n") ?? [])]) console.error(printable(line));
  if (json || (error && predictions + labels + rejected === 0)) return;
  const counts = `${file}: ${plural(predictions, "prediction")}, ${plural(labels, "label")}, ${rejected} rejected`;
  for (const line of dryRun ? describePreview(tally) : [counts]) print(printable(line));
}

/** Tells the service that the import is whole, and waits for the verdicts on it. */
async function finish(id: string, options: ImportOptions): Promise<ImportView> {
  const path = `/v1/imports/${id}`;
  const finished = await callService<ImportView>(options, `${path}/finish`, { method: "POST" });
  return follow(options, path, finished, ({ status }) => options.wait !== false && status === "evaluating");
}

function describeImport(
  { id, status, windows, models, error }: ImportView,
  options: ImportOptions,
): string[] {
  if (status === "failed") return [`Import ${id} is stored, but its evaluation failed: ${error}`];
  if (status !== "done") return [`Import ${id} is being evaluated. See driftwarden imports.`];
  const pages = models.flatMap(({ model, from, to }) =>
    from && to && windows > 0 ? pageOf(options, model, from, to) : [],
  );
  return [`Import ${id}: ${plural(windows, "past window")} evaluated.`, ...pages];
}

async function backfill(paths: string[], options: ImportOptions): Promise<void> {
  const { importFiles } = await import("./import-run.js");
  const { files, id } = await withProgress((report) => importFiles(paths, options, report));
  for (const tally of files) show(tally, options);
  const good = sum(files.map(({ predictions, labels }) => predictions + labels));
  const failed = good === 0 || files.some(({ error }) => error);
  // The rows are stored either way, and a service that has gone evaluates them when it is back.
  const outcome =
    id === undefined
      ? undefined
      : await finish(id, options).catch((error: unknown) => {
          if (!(error instanceof ServiceError)) throw error;
          if (!failed) console.error(printable(`Import ${id} is stored. ${error.message}`));
          return undefined;
        });
  if (options.json) print(JSON.stringify({ files, import: outcome }));
  else if (outcome && good > 0)
    for (const line of describeImport(outcome, options)) console.error(printable(line));
  if (good === 0 || options.dryRun) console.error("Nothing was imported.");
  if (failed) process.exitCode = 2;
}

export function addImportCommand(program: Command): void {
  const command = addRemoteOptions(program.command("import [files...]"))
    .description(
      "backfill a running service from files, folders or globs; importing one twice counts it once",
    )
    .option("--model <name>", "the model, for rows that name none")
    .option("--version <version>", "the model version, for rows that name none")
    .option("--labels <file>", "a file of labels; may be repeated", (file, all: string[] = []) => [
      ...all,
      file,
    ])
    .addOption(
      new Option("--format <format>", "what the files hold (default: told from their content)").choices([
        "events",
        "sagemaker",
        "mlflow",
        "table",
      ]),
    )
    .option("--at <time>", "the time of rows that have none (default: when the file was first imported)")
    .option("--config <file>", "take a table's column roles from this file, and not from the service")
    .option("--dry-run", "say what would be imported, and store nothing")
    .option("--no-wait", "do not wait for the verdicts on the imported rows")
    .addOption(byOption())
    .option("--json", "print only JSON");
  addReadOptions(addRoleOptions(command))
    .addHelpText("after", "\nExit status: 0 imported; 2 nothing was good, or a file could not be finished.")
    .action(backfill);
}
