import type { Command } from "commander";
import { InputError } from "../common/errors.js";
import { plural, printable, quoted } from "../common/text.js";
import type { Erased } from "../removal/erase-rows.js";
import { act } from "./actor-options.js";
import { addRemovingOptions, confirm, type RemovingOptions } from "./confirm.js";
import { print } from "./terminal.js";

type Options = RemovingOptions & { model: string; id?: string[]; where?: string[] };

const pathOf = ({ model }: Options): string => `/v1/models/${encodeURIComponent(model)}`;
const collect = (value: string, all: string[] = []): string[] => [...all, value];

function pairOf(text: string): [string, string] {
  const [, column, value] = /^([^=]+)=(.+)$/s.exec(text) ?? [];
  if (column === undefined || value === undefined)
    throw new InputError(`--where takes COLUMN=VALUE, not ${quoted(text)}.`);
  return [column, value];
}

async function erase(options: Options): Promise<void> {
  const { model, id: ids, reason } = options;
  const pairs = options.where?.map(pairOf);
  if ((ids === undefined) === (pairs === undefined))
    throw new InputError("Give --id or --where, and not both.");
  const where = pairs && Object.fromEntries(pairs);
  if (pairs && pairs.length > Object.keys(where ?? {}).length)
    throw new InputError("A row must fit every --where, so name each column once.");
  const which = pairs?.map(([column, value]) => `${column} is ${quoted(value)}`).join(" and ");
  const rows = which ? `in which ${which}` : `with ${ids?.length === 1 ? "that id" : "those ids"}`;
  await confirm(options, `erase the rows of ${model} ${rows}, and their labels`, model);
  const answer = await act<Erased>(options, `${pathOf(options)}/erase`, { ids, where, reason });
  if (options.json) return print(JSON.stringify(answer));
  const { erased, labels, dead_letters, kept_in } = answer;
  print(
    `Erased ${plural(erased, "prediction")}, ${plural(labels, "label")} and ${plural(dead_letters, "dead letter")}.`,
  );
  if (erased + labels + dead_letters === 0)
    print("Nothing matched. Check the spelling of the column and the value.");
  for (const file of kept_in)
    print(printable(`The baseline ${file} has that value too, and was left as it is.`));
}

async function deleteModel(options: Options): Promise<void> {
  const { model, reason } = options;
  await confirm(options, `delete the rows, labels, verdicts, incidents and baselines of ${model}`, model);
  const answer = await act<{ predictions: number; configured: boolean }>(
    options,
    pathOf(options),
    { reason },
    "DELETE",
  );
  if (options.json) return print(JSON.stringify(answer));
  print(printable(`Deleted ${model}, with ${plural(answer.predictions, "prediction")}.`));
  if (answer.configured) print("It is still in the configuration, so it is watched afresh.");
}

export function addRemoveCommands(program: Command): void {
  addRemovingOptions(program.command("erase"))
    .description("erase rows by id or by a column's value, from the disk too")
    .requiredOption("--model <name>", "the model")
    .option("--id <id>", "a row's id; may be repeated", collect)
    .option("--where <column=value>", "a feature or attribute; if repeated, a row must fit all", collect)
    .action(erase);
  addRemovingOptions(program.command("delete"))
    .description("delete all that is stored of a model, but its audit log")
    .requiredOption("--model <name>", "the model")
    .action(deleteModel);
}
