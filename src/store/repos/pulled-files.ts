import type { Database } from "../db/database.js";
import { sql } from "../db/sql.js";

export interface PulledSource {
  model: string;
  source: string;
}

export async function pulledFiles(database: Database, { model, source }: PulledSource): Promise<Set<string>> {
  const rows = await database.tuples<[string]>(
    sql`SELECT file FROM pulled_files WHERE model = ${model} AND source = ${source}`,
  );
  return new Set(rows.flat());
}

export function savePulledFile(database: Database, source: PulledSource, file: string): Promise<void> {
  return database.insert("pulled_files", [JSON.stringify({ ...source, file })]);
}
