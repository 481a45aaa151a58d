import type { Command } from "commander";
import { UNCALIBRATED_NOTE } from "../common/calibration-text.js";
import { isProblem } from "../common/finding.js";
import { printable } from "../common/text.js";
import { renderComparison } from "./check-report.js";
import { addFileOptions, type FileOptions, modelFrom, reachesFailOn } from "./file-options.js";
import { withProgress } from "./progress.js";
import { addReadOptions, readOptionsFrom } from "./read-options.js";
import { withScratchEngine } from "./scratch-engine.js";
import { print, terminalOf } from "./terminal.js";

type CheckOptions = FileOptions & { current: string; labels?: string; html?: string };

async function check(options: CheckOptions): Promise<void> {
  const { reference, settings, detectors } = await modelFrom(options);
  const { html, current, labels, config } = options;
  if (html !== undefined)
    (await import("../report/file.js")).assertWritable(html, [reference, current, labels, config]);
  const notes: string[] = [];
  const onNote = (note: string): number => notes.push(note);
  const request = {
    reference,
    current,
    labels,
    settings,
    detectors,
    read: readOptionsFrom(options),
    onNote,
  };
  const comparison = await withProgress((onProgress) =>
    withScratchEngine(async (engine) => {
      const { compareFiles } = await import("../offline/check.js");
      return compareFiles(engine, { ...request, onProgress });
    }),
  );
  for (const note of notes) console.error(printable(note));
  const { status, findings, calibrated } = comparison;
  if (options.json && !calibrated && isProblem(status)) console.error(UNCALIBRATED_NOTE);
  print(
    options.json
      ? JSON.stringify({ status, findings }, null, 2)
      : renderComparison(comparison, request, terminalOf(process.stdout)),
  );
  if (status === "no_data") {
    console.error(`Nothing could be judged: ${options.current} or the reference has too few usable values.`);
    process.exitCode = 2;
  } else if (reachesFailOn(status, options)) process.exitCode = 1;
  if (html === undefined) return;
  const { checkReport } = await import("../report/check.js");
  await (await import("../report/file.js")).writeReport(html, checkReport(comparison, request, notes));
}

export function addCheckCommand(program: Command): void {
  const command = program
    .command("check")
    .description("compare one file of rows with a reference file; needs no server or config")
    .requiredOption("--current <file>", "the rows to judge: CSV, JSON, Parquet or .xlsx, or a folder of them")
    .option("--html <file>", "also write a self-contained report");
  addFileOptions(command, "critical");
  addReadOptions(command);
  command
    .addHelpText(
      "after",
      "\nExit status: 0 passed; 1 a finding reached --fail-on; 2 unusable arguments or input.",
    )
    .action(check);
}
