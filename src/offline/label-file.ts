import { InputError } from "../common/errors.js";
import { plural, quoted } from "../common/text.js";
import type { ColumnRoles } from "../config/model.js";
import { alignHeaders } from "../files/read.js";
import type { Database } from "../store/db/database.js";
import { hasLabels, type LabelTable, matchIds, withLabels } from "../store/repos/labels.js";
import { type RowSource, tableSource } from "../store/sources/source.js";
import type { Table } from "../store/sources/table.js";

function idOf(table: Table, { id }: ColumnRoles): LabelTable["id"] {
  if (id === undefined) throw new InputError("--labels are joined on an id: name its column with --id.");
  const field = table.fields.get(id);
  if (!field) throw new InputError(`${table.name} has no column ${quoted(id)} to join labels on.`);
  return field;
}

/** The labels are in the column that has that role, in one called `label`, or in the only one beside the id. */
export function findLabels(file: Table, roles: ColumnRoles): LabelTable & { column: string } {
  const table = alignHeaders(file, [roles.id ?? "id", roles.label ?? "label"]);
  const id = idOf(table, roles);
  const others = [...table.fields].filter(([name]) => name !== roles.id);
  const named = (wanted?: string): (typeof others)[number] | undefined =>
    others.find(([name]) => name === wanted);
  const found = named(roles.label) ?? named("label") ?? (others.length === 1 ? others[0] : undefined);
  if (!found) throw new InputError(`Which column of ${table.name} holds the labels? Name it with --label.`);
  return { table, id, label: found[1], column: found[0] };
}

/** A file's rows with their labels, or undefined when none has one. */
export async function labelledRows(
  database: Database,
  table: Table,
  roles: ColumnRoles,
  labels: LabelTable | undefined,
  onNote?: (note: string) => void,
): Promise<RowSource | undefined> {
  const rows = tableSource(table, roles);
  if (!labels) return roles.label !== undefined && (await hasLabels(database, rows)) ? rows : undefined;
  const matched = await matchIds(database, rows, idOf(table, roles), labels);
  const joined = withLabels(rows, matched.id, matched.labels);
  if (table.rows === 0) return joined;
  if (await hasLabels(database, joined)) {
    if (matched.unjoined > 0)
      onNote?.(
        `${labels.table.name}: ${plural(matched.unjoined, "label")} with an id that is not in ${table.name}.`,
      );
    return joined;
  }
  throw new InputError(`No id in ${table.name} has a label in ${labels.table.name}.`);
}
