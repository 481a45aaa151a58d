import { setTimeout as sleep } from "node:timers/promises";
import type { Command } from "commander";
import { printable } from "../common/text.js";
import { SECOND } from "../common/time.js";
import type { Api } from "../report/service.js";
import { listAll } from "./actor-options.js";
import { spanOf } from "./period.js";
import { addRemoteOptions, callService, type RemoteOptions, ServiceError } from "./remote.js";
import { print } from "./terminal.js";

type Options = RemoteOptions & { model?: string; from: string; to?: string; output: string };

const TRIES = 10;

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
