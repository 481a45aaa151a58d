import { readFile } from "node:fs/promises";
import type { Command } from "commander";
import { InputError, messageOf } from "../common/errors.js";
import { plural, printable, truncate } from "../common/text.js";
import type { Replay } from "../ingest/replay.js";
import { actorName, byOption } from "./actor-options.js";
import { addRemoteOptions, callService, type RemoteOptions } from "./remote.js";
import { print } from "./terminal.js";

interface Options extends RemoteOptions {
  model?: string;
  json?: boolean;
}

interface Listing {
  total: number;
  dead_letters: Record<"id" | "kind" | "reason" | "origin" | "payload" | "produced_at", string>[];
  next_cursor: string | null;
}

const PAYLOAD_SHOWN = 200;
const FAULTS_SHOWN = 20;

async function list(options: Options & { limit: string; cursor?: string }): Promise<void> {
  const { model, limit, cursor } = options;
  const query = new URLSearchParams({ limit, ...(model && { model }), ...(cursor && { cursor }) });
  const listing = await callService<Listing>(options, `/v1/dead-letters?${query}`);
  if (options.json) return print(JSON.stringify(listing));
  for (const { id, kind, reason, origin, payload, produced_at } of listing.dead_letters) {
    const lines = [
      `${id}  ${produced_at}  ${kind} from ${origin}`,
      `  ${reason}`,
      `  ${truncate(payload, PAYLOAD_SHOWN)}`,
    ];
    print(lines.map(printable).join("\n"));
  }
  const more = listing.next_cursor ? ` For the next page, add --cursor ${listing.next_cursor}` : "";
  print(printable(`${plural(listing.total, "dead letter")}.${more}`));
}

async function replay(
  ids: string[],
  options: Options & { all?: true; payload?: string; by?: string },
): Promise<void> {
  const { all, model, payload: file } = options;
  if (ids.length > 0 === Boolean(all)) throw new InputError("Give either the letters' ids or --all.");
  if (file !== undefined && ids.length !== 1)
    throw new InputError("--payload corrects one letter: give its id.");
  const payload =
    file &&
    (await readFile(file, "utf8").catch((error: unknown) => {
      throw new InputError(`Cannot read ${file}: ${messageOf(error)}`);
    }));
  const result = await callService<Replay>(options, "/v1/dead-letters/replay", {
    method: "POST",
    headers: { "content-type": "application/json" },
    body: JSON.stringify({ ids: all ? undefined : ids, all, model, payload, by: actorName(options) }),
  });
  if (result.replayed === 0 && result.remaining + result.unknown.length > 0) process.exitCode = 2;
  if (options.json) return print(JSON.stringify(result));
  for (const { id, reason } of result.rejected.slice(0, FAULTS_SHOWN))
    console.error(printable(`${id}: ${reason}`));
  for (const id of result.unknown)
    console.error(printable(`${id}: not listed; it may have been replayed already`));
  print(
    `Replayed ${plural(result.replayed, "letter")} as ${plural(result.accepted, "event")}; ${result.remaining} still bad.`,
  );
}

export function addDeadLettersCommand(program: Command): void {
  const group = program.command("dead-letters").description("see and replay events that could not be stored");
  const subcommand = (name: string): Command =>
    addRemoteOptions(group.command(name))
      .option("--model <name>", "only this model's")
      .option("--json", "print only JSON");
  subcommand("list")
    .description("list them, newest first")
    .option("--limit <count>", "the most to show", "20")
    .option("--cursor <cursor>", "carry on from an earlier page")
    .action(list);
  subcommand("replay [ids...]")
    .description("send them through ingestion again; exits 2 if none of them could be")
    .option("--all", "every letter")
    .option("--payload <file>", "a corrected payload for one letter")
    .addOption(byOption())
    .action(replay);
}
