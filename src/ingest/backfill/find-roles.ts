import { InputError } from "../../common/errors.js";
import { quoted } from "../../common/text.js";
import type { ColumnRoles } from "../../config/model.js";
import { alignHeaders } from "../../files/read.js";
import type { Database } from "../../store/db/database.js";
import { columnFacts } from "../../store/profile/column-facts.js";
import type { Table } from "../../store/sources/table.js";
import { timeColumns } from "../../summary/guess-roles.js";
import { unknownRoles } from "../../summary/roles.js";

/**
 * The roles with a table's time column, where they name none that it has. `known` is the baseline's header, whose
 * dates are features. Throws unless one column is plainly the time, or none could be.
 */
export async function withTimeColumn(
  database: Database,
  table: Table,
  { roles, known, remedy }: { roles: ColumnRoles; known: readonly string[]; remedy: string },
): Promise<ColumnRoles> {
  if (table.fields.has(roles.timestamp ?? "")) return roles;
  const taken = Object.values(roles).flat();
  const free = new Map([...table.fields].filter(([name]) => !taken.includes(name)));
  if (free.size === 0) return roles;
  const { likely, others } = timeColumns(await columnFacts(database, { ...table, fields: free }));
  if (likely.length === 1) return { ...roles, timestamp: likely[0] };
  const possible = likely.length > 0 ? likely : others.filter((name) => !known.includes(name));
  if (possible.length === 0) return roles;
  throw new InputError(
    `${table.name}: ${possible.map(quoted).join(" or ")} may be the time of prediction. ${remedy}`,
  );
}

/** A file of labels may name its two columns as the model does, or else `id` and `label`. */
export function withLabelColumns(table: Table, roles: ColumnRoles): ColumnRoles {
  const header = [...alignHeaders(table, ["id", "label", "click"]).fields.keys()];
  const pick = (role: "id" | "label"): string | undefined =>
    !table.fields.has(roles[role] ?? "") && header.includes(role) ? role : roles[role];
  const label = pick("label");
  const hasClicks = header.includes("click") && ![...table.fields.keys(), ...header].includes(label ?? "");
  const found = { ...roles, id: roles.id && pick("id"), label: hasClicks ? "click" : label };
  const slips = unknownRoles([...table.fields.keys(), ...header], found);
  if (slips.length > 0) throw new InputError(slips.map((slip) => `${table.name}: ${slip}`).join("\n"));
  return found;
}
