import { own } from "../common/collections.js";
import { InputError } from "../common/errors.js";
import { plural } from "../common/text.js";
import { iso } from "../common/time.js";
import type { ColumnRoles } from "../config/model.js";
import { LIMITS } from "../ingest/limits.js";
import type { Database } from "../store/db/database.js";
import { type ExportedEvent, exportEvents, exportedNames, type Selection } from "../store/repos/export.js";
import { nameOfRole } from "../store/sources/event-table.js";

type Cell = string | number | null | undefined;
type Column = (event: ExportedEvent) => Cell;

const ROLE_COLUMNS = [
  ["id", ({ id }) => id],
  ["timestamp", ({ time }) => new Date(time).toISOString()],
  ["version", ({ version }) => version],
  ["prediction", ({ prediction }) => prediction],
  ["score", ({ score }) => score],
  ["label", ({ label }) => label],
] as const satisfies [string, Column][];

/** These are columns only where the model has the role. */
const FURTHER_COLUMNS = [
  ["weight", ({ weight }) => weight],
  ["series", ({ series }) => series],
  ["target_time", ({ target }) => (target === null ? null : iso(target))],
  ["horizon", ({ horizon }) => horizon],
] as const satisfies [string, Column][];

function jsonLine({ id, time, version, numbers, texts, attributes, ...answers }: ExportedEvent): string {
  const { prediction, score, scores, label, weight, series, target, horizon } = answers;
  return `${JSON.stringify({
    id,
    timestamp: iso(time),
    version: version || null,
    features: { ...numbers, ...texts },
    attributes,
    prediction: prediction || null,
    score,
    scores,
    label: label || null,
    ...(weight !== 1 && { weight }),
    ...(target !== null && { series, target_time: iso(target), horizon }),
  })}\n`;
}

export async function* asNdjson(database: Database, selection: Selection): AsyncGenerator<string> {
  for await (const events of exportEvents(database, selection)) yield events.map(jsonLine).join("");
}

/** Text that a spreadsheet would run as a formula gains a leading apostrophe. A signed number is no formula. */
function csvCell(cell: Cell): string {
  if (typeof cell !== "string") return String(cell ?? "");
  const isFormula = /^(\s*[=+\-@]|[\t\r])/.test(cell) && !Number.isFinite(Number(cell));
  const text = isFormula ? `'${cell}` : cell;
  // Some spreadsheets split at semicolons or tabs, which would begin a new cell.
  return /[",;\t\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

const csvLine = (cells: readonly Cell[]): string => `${cells.map(csvCell).join(",")}\r\n`;

function feature(name: string): Column {
  return ({ numbers, texts, attributes }) => own(numbers, name) ?? own(texts, name) ?? own(attributes, name);
}

/** Columns take the names in `roles`, so that the file reads like the model's training data. */
export async function* asCsv(
  database: Database,
  selection: Selection,
  roles: ColumnRoles,
): AsyncGenerator<string> {
  const names = await exportedNames(database, selection, LIMITS.entries);
  if (!names)
    throw new InputError(`These rows have over ${plural(LIMITS.entries, "column")}. Use format=ndjson.`);
  const columns = new Map(names.map((name) => [name, feature(name)]));
  for (const [role, column] of [...ROLE_COLUMNS, ...FURTHER_COLUMNS.filter(([role]) => roles[role])])
    columns.set(nameOfRole(roles[role], role, columns), column);
  yield csvLine([...columns.keys()]);
  const cells = [...columns.values()];
  for await (const events of exportEvents(database, selection))
    yield events.map((event) => csvLine(cells.map((cell) => cell(event)))).join("");
}
