import { openAsBlob, statSync } from "node:fs";
import { basename } from "node:path";
import type { Command } from "commander";
import { InputError } from "../common/errors.js";
import { plural, printable } from "../common/text.js";
import { addRemoteOptions, callService, type RemoteOptions } from "./remote.js";
import { print } from "./terminal.js";

interface Options extends RemoteOptions {
  model: string;
  version?: string;
  json?: boolean;
}

interface Registered {
  source: string;
  rows: number;
  sha256: string;
  notes: string[];
}

async function upload(file: string, options: Options): Promise<void> {
  if (!statSync(file, { throwIfNoEntry: false })?.isFile()) throw new InputError(`There is no file ${file}.`);
  const query = new URLSearchParams({ name: basename(file), version: options.version ?? "" });
  const path = `/v1/models/${encodeURIComponent(options.model)}/baseline?${query}`;
  const answer = await callService<Registered>(options, path, {
    method: "PUT",
    body: await openAsBlob(file),
  });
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
  addRemoteOptions(program.command("baseline <file>"))
    .description("register a training file as a model's baseline on a running service")
    .requiredOption("--model <name>", "the model")
    .option("--version <version>", "the version that it is for (default: every version without its own)")
    .option("--json", "print only JSON")
    .action(upload);
}
