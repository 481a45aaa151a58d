import type { Command } from "commander";
import { sum } from "../common/collections.js";
import { formatShare, plural } from "../common/text.js";
import type { ImportView } from "../views/types.js";
import { act, listAll } from "./actor-options.js";
import { addRemovingOptions, confirm, type RemovingOptions } from "./confirm.js";
import { addRemoteOptions, callService, type RemoteOptions } from "./remote.js";
import { print, table, terminalOf } from "./terminal.js";

const COLUMNS = [
  { title: "id" },
  { title: "status" },
  { title: "model", shrinkTo: 10 },
  { title: "rows", alignRight: true },
  { title: "from" },
  { title: "to" },
  { title: "name", shrinkTo: 10 },
];

const rowsOf = ({ models }: ImportView): number => sum(models.map(({ predictions }) => predictions));

function cellsOf(shown: ImportView): string[] {
  const { id, status, progress, models, name } = shown;
  const days = models
    .flatMap(({ from, to }) => [from ?? [], to ?? []].flat())
    .sort()
    .map((time) => time.slice(0, 10));
  const state = status === "evaluating" ? `${status} ${formatShare(progress)}` : status;
  const names = models.map(({ model }) => model).join(", ");
  return [id, state, names, rowsOf(shown).toLocaleString("en-US"), days[0] ?? "-", days.at(-1) ?? "-", name];
}

async function list(options: RemoteOptions & { model?: string; json?: boolean }): Promise<void> {
  const { model } = options;
  const imports = await listAll<ImportView>(options, "imports", model === undefined ? {} : { model });
  if (options.json) return print(JSON.stringify({ imports }));
  const rows = imports.map((each) => cellsOf(each).map((text) => ({ text })));
  print(rows.length === 0 ? "No imports." : table(terminalOf(process.stdout), COLUMNS, rows).join("\n"));
}

async function undo(id: string, options: RemovingOptions): Promise<void> {
  const path = `/v1/imports/${encodeURIComponent(id)}`;
  const { name } = await callService<ImportView>(options, path);
  await confirm(
    options,
    `remove the rows and labels that were imported from ${name}, and the verdicts on them`,
    "undo",
  );
  const answer = await act<{ predictions: number; labels: number }>(
    options,
    path,
    { reason: options.reason },
    "DELETE",
  );
  const removed = `Removed ${plural(answer.predictions, "prediction")} and ${plural(answer.labels, "label")}.`;
  print(options.json ? JSON.stringify(answer) : removed);
}

export function addImportsCommand(program: Command): void {
  const imports = program.command("imports").description("list imports, or undo one");
  addRemoteOptions(imports.command("list", { isDefault: true }))
    .description("list imports, newest first")
    .option("--model <name>", "only this model's")
    .option("--json", "print only JSON")
    .action(list);
  addRemovingOptions(imports.command("undo <id>"))
    .description("remove an import's rows, and the verdicts on them")
    .action(undo);
}
