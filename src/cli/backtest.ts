import { type Command, InvalidArgumentError, Option } from "commander";
import { InputError } from "../common/errors.js";
import { overallStatus } from "../common/finding.js";
import { printable } from "../common/text.js";
import { parseDuration, SECOND } from "../common/time.js";
import type { ModelConfig } from "../config/model.js";
import type { BacktestJob } from "../offline/backtest.js";
import type { Report } from "../report/data.js";
import { addFileOptions, type FileOptions, modelFrom, reachesFailOn } from "./file-options.js";
import { withProgress } from "./progress.js";
import { addReadOptions, readOptionsFrom } from "./read-options.js";
import { withScratchEngine } from "./scratch-engine.js";
import { print, terminalOf } from "./terminal.js";

type BacktestOptions = FileOptions & {
  log: string;
  labels?: string;
  window?: number;
  windowRows?: number;
  batch?: string;
  grace?: string;
  html?: string;
};

function toWindow(text: string): number {
  const length = parseDuration(text) ?? 0;
  if (length < SECOND) throw new InvalidArgumentError("Use a duration such as 5m, 1h or 1d.");
  return length;
}

function toRows(text: string): number {
  if (!/^[1-9]\d{0,14}$/.test(text)) throw new InvalidArgumentError("Use a whole number above 0.");
  return Number(text);
}

/** A window that is asked for by a flag takes the place of a configured batch schedule. */
async function withWindows(settings: ModelConfig, options: BacktestOptions): Promise<ModelConfig> {
  const { window, windowRows, grace, batch: schedule = settings.batch?.schedule } = options;
  if (window !== undefined || windowRows !== undefined)
    return { ...settings, batch: undefined, window: window ?? settings.window };
  if (options.batch === undefined && grace === undefined) return settings;
  if (schedule === undefined) throw new InputError("--grace goes with --batch.");
  const { data: batch, error } = (await import("../config/batch.js")).batchSchema.safeParse({
    schedule,
    grace,
  });
  const faults = error?.issues.map(
    ({ path, message }) => `--${path[0] === "grace" ? "grace" : "batch"}: ${message}`,
  );
  if (faults) throw new InputError(faults[0] ?? "");
  return (await import("../config/model.js")).withBatchWindow({ ...settings, batch });
}

async function run(options: BacktestOptions): Promise<void> {
  const { reference, settings, detectors } = await modelFrom(options);
  const { html, log, labels, config } = options;
  if (html !== undefined)
    (await import("../report/file.js")).assertWritable(html, [reference, log, labels, config]);
  const notes: string[] = [];
  let report: Report | undefined;
  const job: BacktestJob = {
    reference,
    current: log,
    read: readOptionsFrom(options),
    windowRows: options.windowRows,
    labels,
    settings: await withWindows(settings, options),
    detectors,
    onNote: (note: string) => notes.push(note),
    async onReplayed(replayed, timeline) {
      if (html === undefined) return;
      report = await (await import("../report/backtest.js")).backtestReport(replayed, timeline, job, notes);
    },
  };
  const result = await withProgress((onProgress) =>
    withScratchEngine(async (engine) =>
      (await import("../offline/backtest.js")).backtest(engine, { ...job, onProgress }),
    ),
  );
  for (const note of notes) console.error(printable(note));
  const { backtestJson, renderBacktest } = await import("./backtest-report.js");
  if (options.json) for (const line of backtestJson(result)) print(line);
  else print(renderBacktest(result, terminalOf(process.stdout)));
  if (reachesFailOn(overallStatus(result.windows), options)) process.exitCode = 1;
  if (html !== undefined && report) await (await import("../report/file.js")).writeReport(html, report);
}

export function addBacktestCommand(program: Command): void {
  const command = program
    .command("backtest")
    .description("replay a log through the real detectors, alert rules and responder; sends nothing")
    .requiredOption("--log <file>", "the rows to replay")
    .option(
      "--window <duration>",
      "back-to-back windows aligned to UTC (default: the model's, or 1h)",
      toWindow,
    )
    .addOption(new Option("--window-rows <n>", "windows of this many rows, in file order").argParser(toRows))
    .addOption(
      new Option("--batch <cron>", "judge each run of this schedule, in --time-zone").conflicts([
        "window",
        "windowRows",
      ]),
    )
    .option("--grace <duration>", "how late a run may begin (default: 1h)")
    .option("--html <file>", "also write a self-contained report");
  addFileOptions(command);
  addReadOptions(command).action(run);
}
