import { createInterface } from "node:readline/promises";
import type { Command } from "commander";
import { InputError } from "../common/errors.js";
import { printable } from "../common/text.js";
import { type ActingOptions, addActingOptions } from "./actor-options.js";

export type RemovingOptions = ActingOptions & { yes?: boolean; reason?: string };

/** For commands that cannot be taken back. */
export function addRemovingOptions(command: Command): Command {
  return addActingOptions(command)
    .option("--reason <text>", "why, for the audit log")
    .option("--yes", "do not ask for confirmation");
}

/** Throws unless `--yes` was given, or a person types `word`. */
export async function confirm({ yes }: RemovingOptions, what: string, word: string): Promise<void> {
  if (yes) return;
  const warning = printable(`This will ${what}. It cannot be taken back.`);
  if (!process.stdin.isTTY) throw new InputError(`${warning} Add --yes to go on.`);
  const prompt = createInterface({ input: process.stdin, output: process.stderr });
  const closed = new Promise<string>((resolve) => prompt.once("close", () => resolve("")));
  const asked = prompt.question(`${warning}\nType ${printable(word)} to go on: `).catch(() => "");
  const answer = await Promise.race([asked, closed]);
  prompt.close();
  if (answer.trim() !== word) throw new InputError("Nothing was removed.");
}
