import { type Command, Option } from "commander";
import { ENTRY_TYPES, type PublicEntry } from "../audit/entry.js";
import { InputError } from "../common/errors.js";
import { printable, quoted } from "../common/text.js";
import { iso } from "../common/time.js";
import { listAll } from "./actor-options.js";
import { endOf, startOf } from "./period.js";
import { addRemoteOptions, type RemoteOptions } from "./remote.js";
import { print } from "./terminal.js";

interface Options extends RemoteOptions {
  model?: string;
  actor?: string;
  type?: string;
  from?: string;
  to?: string;
  limit: string;
  json?: boolean;
}

function filtersOf({ model, actor, type, from, to }: Options, now: number): Record<string, string> {
  const end = endOf(to, now);
  const filters = {
    model,
    actor,
    type,
    from: from === undefined ? undefined : iso(startOf(from, end)),
    to: to === undefined ? undefined : iso(end),
  };
  return Object.fromEntries(
    Object.entries(filters).flatMap(([name, value]) => (value === undefined ? [] : [[name, value]])),
  );
}

function limitOf(limit: string): number {
  if (limit === "all") return Number.POSITIVE_INFINITY;
  if (/^[1-9]\d*$/.test(limit)) return Number(limit);
  throw new InputError(`--limit must be a whole number above 0, or all, not ${quoted(limit)}.`);
}

function lineOf({ at, model, actor, summary, note }: PublicEntry): string {
  const time = at.replace(/\.\d+Z$/, "Z");
  return printable(`${time}  ${model ?? "-"}  ${actor}  ${summary}${note ? ` (${note})` : ""}`);
}

async function list(options: Options): Promise<void> {
  const limit = limitOf(options.limit);
  const filters = filtersOf(options, Date.now());
  const found = await listAll<PublicEntry>(options, "entries", filters, "/v1/audit", limit + 1);
  const entries = found.slice(0, limit);
  print(options.json ? JSON.stringify({ entries }) : entries.map(lineOf).join("\n") || "No entries match.");
  if (found.length > limit) console.error("There are older entries. Use --limit all to see them.");
}

export function addAuditCommand(program: Command): void {
  addRemoteOptions(program.command("audit"))
    .description("list the changes that people and the responder made, newest first")
    .option("--model <name>", "only this model's")
    .option("--actor <name>", "only those of this token or person, or of `responder`")
    .addOption(new Option("--type <type>", "only this sort").choices(ENTRY_TYPES))
    .option("--from <time>", "an ISO 8601 time, or how long before --to")
    .option("--to <time>", "an ISO 8601 time (default: now)")
    .option("--limit <count>", "the most to list, or all", "100")
    .option("--json", "print only JSON")
    .action(list);
}
