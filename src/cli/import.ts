import { type Command, Option } from "commander";
import { sum } from "../common/collections.js";
import { plural, printable } from "../common/text.js";
import { byOption } from "./acting.js";
import { addRoleOptions } from "./file-options.js";
import type { ImportOptions } from "./import-run.js";
import type { Tally } from "./import-sender.js";
import { withProgress } from "./progress.js";
import { addReadOptions } from "./read-options.js";
import { addRemoteOptions } from "./remote.js";
import { print } from "./terminal.js";

const FAULTS_SHOWN = 20;

function show({ file, predictions, labels, rejected, faults, notes, error }: Tally, json: boolean): void {
  const lines = [...notes];
  if (!json) {
    lines.push(...faults.slice(0, FAULTS_SHOWN).map(({ place, reason }) => `${file} ${place}: ${reason}`));
    if (rejected > FAULTS_SHOWN)
      lines.push(`${file}: ${rejected - FAULTS_SHOWN} more; see driftwarden dead-letters list.`);
  }
  for (const line of [...lines, ...(error?.split("\n") ?? [])]) console.error(printable(line));
  if (json || (error && predictions + labels + rejected === 0)) return;
  print(
    printable(
      `${file}: ${plural(predictions, "prediction")}, ${plural(labels, "label")}, ${rejected} rejected`,
    ),
  );
}

async function backfill(paths: string[], options: ImportOptions): Promise<void> {
  const { importFiles } = await import("./import-run.js");
  const files = await withProgress((report) => importFiles(paths, options, report));
  for (const tally of files) show(tally, options.json ?? false);
  if (options.json) print(JSON.stringify({ files }));
  const good = sum(files.map(({ predictions, labels }) => predictions + labels));
  if (good === 0) console.error("Nothing was imported.");
  if (good === 0 || files.some(({ error }) => error)) process.exitCode = 2;
}

export function addImportCommand(program: Command): void {
  const command = addRemoteOptions(program.command("import [files...]"))
    .description("backfill a running service from files or folders; importing one twice counts it once")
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
    .option("--config <file>", "take a table's column roles from this file; flags override it")
    .addOption(byOption())
    .option("--json", "print only JSON");
  addReadOptions(addRoleOptions(command))
    .addHelpText("after", "\nExit status: 0 imported; 2 nothing was good, or a file could not be finished.")
    .action(backfill);
}
