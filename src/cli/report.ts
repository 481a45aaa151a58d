import { setTimeout as sleep } from "node:timers/promises";
import type { Command } from "commander";
import { InputError } from "../common/errors.js";
import { printable, quoted } from "../common/text.js";
import { parseDuration, SECOND, type Span } from "../common/time.js";
import { parseTimestamp } from "../ingest/timestamp.js";
import type { Api } from "../report/service.js";
import { listAll } from "./operating.js";
import { addRemoteOptions, callService, type RemoteOptions, ServiceError } from "./remote.js";
import { print } from "./terminal.js";

type Options = RemoteOptions & { model?: string; from: string; to?: string; output: string };

const TRIES = 10;

function spanOf({ from, to }: Options, now: number): Span {
  const end = to === undefined ? now : parseTimestamp(to);
  if (end === null) throw new InputError(`--to must be an ISO 8601 time, not ${quoted(to ?? "")}.`);
  const length = parseDuration(from);
  const start = length === null ? parseTimestamp(from) : Math.max(0, end - length);
  if (start === null)
    throw new InputError(`--from must be an ISO 8601 time or a duration such as 7d, not ${quoted(from)}.`);
  if (start >= Math.min(end, now)) throw new InputError("--from must be before --to, and in the past.");
  return { start, end: Math.min(end, now) };
}

/** A report asks for every column in turn, which a service's rate limit may not take at once. */
async function patiently<T>(ask: () => Promise<T>): Promise<T> {
  for (let tries = 1; ; tries++) {
    try {
      return await ask();
    } catch (error) {
      if (!(error instanceof ServiceError) || error.status !== 429 || tries === TRIES) throw error;
      await sleep(error.retryAfter || SECOND);
    }
  }
}

async function report(options: Options): Promise<void> {
  const { model, output } = options;
  const span = spanOf(options, Date.now());
  const { assertWritable, writeReport } = await import("../report/file.js");
  const { fleetReport, modelReport } = await import("../report/service.js");
  assertWritable(output);
  const api: Api = {
    get: (path, query) => patiently(() => callService(options, `${path}?${new URLSearchParams(query)}`)),
    list: (name, filters) => patiently(() => listAll(options, name, filters)),
  };
  await writeReport(
    output,
    await (model === undefined ? fleetReport(api, span) : modelReport(api, span, model)),
  );
  print(`Wrote ${printable(output)}.`);
}

export function addReportCommand(program: Command): void {
  addRemoteOptions(program.command("report"))
    .description("write one self-contained HTML file about a model, or the whole fleet")
    .option("--model <name>", "this model in full (default: every model in brief)")
    .option("--from <time>", "an ISO 8601 time, or how long before --to", "1d")
    .option("--to <time>", "an ISO 8601 time (default: now)")
    .option("--output <file>", "where to write it", "driftwarden-report.html")
    .action(report);
}
