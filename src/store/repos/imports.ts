import type { Database } from "../db/database.js";
import { sql } from "../db/sql.js";
import { hoursOf } from "./removal.js";

export interface ImportedRows {
  model: string;
  predictions: number;
  labels: number;
  /** The starts of the hours that it gave predictions or labels to. */
  hours: number[];
}

/** What an import's rows come to, by model. */
export async function importedRows(database: Database, id: string): Promise<ImportedRows[]> {
  const counts = await database.rows<Omit<ImportedRows, "hours">>(sql`
    SELECT model, sum(is_prediction) AS predictions, count() - predictions AS labels FROM (
      SELECT model, 1 AS is_prediction FROM predictions WHERE import_id = ${id} GROUP BY model, ts, version, id
      UNION ALL SELECT model, 0 FROM labels WHERE import_id = ${id} GROUP BY model, id)
    GROUP BY model ORDER BY model`);
  const found: ImportedRows[] = [];
  for (const count of counts) {
    const labelled = sql`id IN (SELECT id FROM labels WHERE model = ${count.model} AND import_id = ${id})`;
    found.push({
      ...count,
      hours: await hoursOf({ database }, count.model, sql`import_id = ${id} OR ${labelled}`),
    });
  }
  return found;
}
