import type { Command } from "commander";
import { InputError } from "../common/errors.js";
import { plural, printable } from "../common/text.js";
import { iso } from "../common/time.js";
import type { PublicJob } from "../evaluation/jobs.js";
import { type ActingOptions, act, addActingOptions } from "./actor-options.js";
import { follow, pageOf } from "./follow.js";
import { spanOf } from "./period.js";
import { print } from "./terminal.js";

type Options = ActingOptions & { model: string; from?: string; to?: string; wait: boolean };

function describe({ status, model, from, to, windows }: PublicJob, options: Options): string {
  if (status === "running") return `The service is evaluating ${model}, and goes on by itself.`;
  if (from === null || to === null) return `Evaluated ${model}. See driftwarden status --model ${model}`;
  return `Evaluated ${plural(windows, "window")} of ${model}: ${pageOf(options, model, from, to)}`;
}

async function evaluate(options: Options): Promise<void> {
  const { model, from, to } = options;
  if (from === undefined && to !== undefined) throw new InputError("Give --from as well as --to.");
  const span = from === undefined ? undefined : spanOf({ from, to }, Date.now());
  const path = `/v1/models/${encodeURIComponent(model)}`;
  const range = span && { from: iso(span.start), to: iso(span.end) };
  const asked = await act<PublicJob>(options, `${path}/evaluate`, { ...range, wait: false });
  const isAwaited = ({ status }: PublicJob): boolean => options.wait && status === "running";
  const job = await follow(options, `${path}/evaluations/${asked.id}`, asked, isAwaited);
  if (job.error !== null) throw new InputError(`The evaluation failed: ${job.error}`);
  print(options.json ? JSON.stringify(job) : printable(describe(job, options)));
  if (isAwaited(job)) throw new InputError("It has made no progress for a while. Is an evaluator running?");
}

export function addEvaluateCommand(program: Command): void {
  addActingOptions(program.command("evaluate"))
    .description("evaluate a model now, or its past; the past never alerts or acts")
    .requiredOption("--model <name>", "the model")
    .option("--from <time>", "a time, or how long before --to, such as 30d")
    .option("--to <time>", "the end of the range (default: now)")
    .option("--no-wait", "do not wait for the verdicts")
    .action(evaluate);
}
