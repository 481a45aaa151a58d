import { sql } from "../db/sql.js";
import { looksMissing } from "../sources/values.js";
import type { Scan } from "./measure.js";

/** In each slice. Bounds a summary when something unique is sent as a feature's name. */
const NEW_NAMES_KEPT = 20;

/** Counts the rows that carry each feature the baseline lacks. */
export async function measureNewFeatures({ database, plan, source, keys, summaryAt }: Scan): Promise<void> {
  const names = plan.knownNames && source.namesBeyond(plan.knownNames);
  if (!names) return;
  const rows = await database.tuples<[number, string, string, number]>(sql`
    SELECT slice, served_by, new_name, count() AS n
    FROM (SELECT ${keys}, ${names} AS new_names FROM ${source.from} WHERE ${source.where})
    ARRAY JOIN new_names AS new_name
    GROUP BY slice, served_by, new_name ORDER BY n DESC, new_name LIMIT ${NEW_NAMES_KEPT} BY slice, served_by`);
  for (const [slice, version, name, count] of rows) {
    const summary = summaryAt(slice, version);
    summary.newFeatures = (summary.newFeatures ?? new Map()).set(name, count);
  }
}

/** Counts the predictions and scores that are missing because their rows failed to serve. */
export async function measureUnserved({
  database,
  plan,
  source,
  keys,
  summaryAt,
  anyErrors,
}: Scan): Promise<void> {
  const outputs = plan.columns.filter(({ role }) => role === "prediction" || role === "score");
  if (outputs.length === 0 || !anyErrors()) return;
  const counts = outputs.map((column) => {
    const { text } = source.field(column);
    return sql`sumIf(${source.weight ?? 1}, ${column.kind === "numeric" ? looksMissing(text) : sql`${text} = ''`})`;
  });
  const rows = await database.tuples<[number, string, number[]]>(sql`
    SELECT ${keys}, ${counts} FROM ${source.from} WHERE ${source.where} AND ${source.error} != ''
    GROUP BY slice, served_by`);
  for (const [slice, version, missing] of rows) {
    summaryAt(slice, version).unserved = new Map(
      outputs.map(({ name }, index) => [name, missing[index] ?? 0]),
    );
  }
}
