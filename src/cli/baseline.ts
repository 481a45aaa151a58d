import { createReadStream, openAsBlob, statSync } from "node:fs";
import { basename } from "node:path";
import { blob } from "node:stream/consumers";
import type { Command } from "commander";
import { InputError } from "../common/errors.js";
import { plural, printable } from "../common/text.js";
import { actorName, byOption } from "./actor-options.js";
import { addRemoteOptions, callService, type RemoteOptions } from "./remote.js";
import { print } from "./terminal.js";

interface Options extends RemoteOptions {
  model: string;
  version?: string;
  from?: string;
  to?: string;
  by?: string;
  json?: boolean;
}

interface Registered {
  source: string;
  rows: number;
  sha256: string;
  notes: string[];
}

async function contentOf(file: string, options: Options): Promise<Blob> {
  if (file === "-") return blob(process.stdin);
  if (await (await import("../files/parts.js")).partsAt(file)) {
    const settings = await (await import("./import-request.js")).serviceColumns(options);
    const { content, notes } = await (await import("./joined-parts.js")).joinedParts(file, settings);
    for (const note of notes) console.error(printable(note));
    return content;
  }
  if (/^s3:\/\//i.test(file))
    throw new InputError(
      `Name ${file} as the model's baseline in the config file, or pipe it in and give - here.`,
    );
  const found = statSync(file, { throwIfNoEntry: false });
  if (!found) throw new InputError(`There is no file ${file}.`);
  return found.isFile() ? openAsBlob(file) : blob(createReadStream(file));
}

async function requestFor(file: string | undefined, options: Options): Promise<[string, RequestInit]> {
  const { from, to, version = "" } = options;
  const by = actorName(options);
  if (file === undefined && from !== undefined && to !== undefined) {
    return ["", { method: "POST", body: JSON.stringify({ from, to, version, by }) }];
  }
  if (file === undefined || (from ?? to) !== undefined)
    throw new InputError("Give a file, or else --from and --to.");
  const name = file === "-" ? "standard input" : basename(file);
  const query = new URLSearchParams({ name, version, ...(by !== undefined && { by }) });
  return [`?${query}`, { method: "PUT", body: await contentOf(file, options) }];
}

export async function uploadBaseline(file: string | undefined, options: Options): Promise<Registered> {
  const [query, request] = await requestFor(file, options);
  const path = `/v1/models/${encodeURIComponent(options.model)}/baseline${query}`;
  return callService<Registered>(options, path, request);
}

async function register(file: string | undefined, options: Options): Promise<void> {
  const answer = await uploadBaseline(file, options);
  if (options.json) return print(JSON.stringify(answer));
  for (const note of answer.notes) console.error(printable(note));
  const target = options.version ? `${options.model} version ${options.version}` : options.model;
  print(
    printable(
      `${answer.source} is now the baseline of ${target}: ${plural(answer.rows, "row")}, SHA-256 ${answer.sha256}`,
    ),
  );
}

export function addBaselineCommand(program: Command): void {
  addRemoteOptions(program.command("baseline [file]"))
    .description("register a training file, or a period of production, as a model's baseline")
    .requiredOption("--model <name>", "the model")
    .option("--version <version>", "the version that it is for (default: every version without its own)")
    .option("--from <time>", "instead of a file, take the stored predictions from this time")
    .option("--to <time>", "up to this time")
    .addOption(byOption())
    .option("--json", "print only JSON")
    .action(register);
}
