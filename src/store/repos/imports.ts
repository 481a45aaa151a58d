import type { Database } from "../db/database.js";
import { seconds, sql } from "../db/sql.js";
import { isLabelledIn } from "./label-join.js";
import { hoursOf } from "./removal.js";

export interface ImportedRows {
  model: string;
  predictions: number;
  labels: number;
  /** The starts of the hours that it gave predictions or labels to. */
  hours: number[];
}

/** What an import's rows come to, by model. Those that it wrote again, after `since`, add only their hours. */
export async function importedRows(
  database: Database,
  id: string,
  rewritten?: { model: string; since: number },
): Promise<ImportedRows[]> {
  const counts = await database.rows<Omit<ImportedRows, "hours">>(sql`
    SELECT model, sum(is_prediction) AS predictions, count() - predictions AS labels FROM (
      SELECT model, 1 AS is_prediction FROM predictions WHERE import_id = ${id} GROUP BY model, ts, version, id
      UNION ALL SELECT model, 0 FROM labels WHERE import_id = ${id} GROUP BY model, id)
    GROUP BY model ORDER BY model`);
  if (rewritten?.model && counts.every(({ model }) => model !== rewritten.model))
    counts.push({ model: rewritten.model, predictions: 0, labels: 0 });
  const written = sql`(import_id = ${id} OR ${rewritten ? sql`(import_id != '' AND received_at >= ${seconds(rewritten.since)})` : 0})`;
  const found: ImportedRows[] = [];
  for (const count of counts) {
    const labelled = isLabelledIn(sql`labels WHERE model = ${count.model} AND ${written}`);
    found.push({
      ...count,
      hours: await hoursOf(database, count.model, sql`${written} OR ${labelled}`),
    });
  }
  return found;
}
