import { InputError } from "../common/errors.js";
import { plural, quoted } from "../common/text.js";
import type { ColumnRoles } from "../config/model.js";
import { alignHeaders } from "../files/read.js";
import type { Database } from "../store/db/database.js";
import { actualKey } from "../store/repos/label-join.js";
import { hasLabels, type LabelTable, matchIds, withLabels } from "../store/repos/labels.js";
import { ABSENT, type RowSource, tableSource } from "../store/sources/source.js";
import type { Table } from "../store/sources/table.js";
import { partsOfRole } from "../summary/roles.js";

/** What labels are joined on: a forecast's series and target time where both files have them, and else the id. */
function keyOf(table: Table, roles: ColumnRoles, byTime: boolean): LabelTable["id"] {
  const [role, flag] = byTime ? [roles.target_time, "--target-time"] : [roles.id, "--id"];
  if (role === undefined) throw new InputError(`--labels are joined on an id: name its column with ${flag}.`);
  const missing = [role, byTime ? roles.series : role].find(
    (name) => name !== undefined && !table.fields.has(name),
  );
  if (missing !== undefined)
    throw new InputError(`${table.name} has no column ${quoted(missing)} to join labels on.`);
  const { forecast } = tableSource(table, roles);
  if (!byTime || !forecast) return table.fields.get(role) as LabelTable["id"];
  return { ...ABSENT, text: actualKey(forecast.series, forecast.target) };
}

const isByTime = ({ fields }: Table, { target_time }: ColumnRoles): boolean =>
  target_time !== undefined && fields.has(target_time);

/** The labels are in the column that has that role, in one called `label` or `click`, or in the only one left. */
export function findLabels(file: Table, roles: ColumnRoles): LabelTable & { column: string } {
  const keys = [roles.id ?? "id", roles.series ?? [], roles.target_time ?? []].flat();
  const table = alignHeaders(file, [...keys, roles.label ?? "label", "click"]);
  const id = keyOf(table, roles, isByTime(table, roles));
  const header = [...table.fields.keys()];
  if (roles.label !== undefined && partsOfRole(header, roles.label).length > 0)
    return { table, id, label: tableSource(table, roles).answers.label, column: roles.label };
  const others = [...table.fields].filter(([name]) => !keys.includes(name));
  const named = (wanted?: string): (typeof others)[number] | undefined =>
    others.find(([name]) => name === wanted);
  const found =
    named(roles.label) ?? named("label") ?? named("click") ?? (others.length === 1 ? others[0] : undefined);
  if (!found) throw new InputError(`Which column of ${table.name} holds the labels? Name it with --label.`);
  return { table, id, label: found[1], column: found[0], clicks: found[0] === "click" };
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
  const matched = await matchIds(database, rows, keyOf(table, roles, isByTime(labels.table, roles)), labels);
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
