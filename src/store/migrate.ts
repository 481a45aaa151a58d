import { readdirSync, readFileSync } from "node:fs";
import { InputError } from "../common/errors.js";
import type { Database } from "./database.js";
import { raw, sql } from "./sql.js";

const FOLDER = new URL("../../sql/", import.meta.url);

function statementsOf(file: string): string[] {
  return readFileSync(new URL(file, FOLDER), "utf8")
    .replace(/^\s*--.*$/gm, "")
    .split(/;\s*$/m)
    .filter((statement) => statement.trim() !== "");
}

/** Applies the files in sql/ that the store lacks. Each can be run twice, so a crash part-way is harmless. */
export async function migrate(database: Database): Promise<void> {
  await database.run(sql`
    CREATE TABLE IF NOT EXISTS migrations (name String, applied_at DateTime('UTC') DEFAULT now())
    ENGINE = ReplacingMergeTree ORDER BY name SETTINGS fsync_after_insert = 1, fsync_part_directory = 1`);
  const applied = (await database.tuples<[string]>(sql`SELECT DISTINCT name FROM migrations`)).flat();
  const known = readdirSync(FOLDER)
    .filter((name) => name.endsWith(".sql"))
    .sort();
  const unknown = applied.filter((name) => !known.includes(name));
  if (unknown.length > 0) {
    throw new InputError(
      `This store was written by a newer release of Driftwarden (it has ${unknown.join(", ")}). ` +
        "Upgrade, or restore a backup made with this release.",
    );
  }
  for (const name of known.filter((each) => !applied.includes(each))) {
    for (const statement of statementsOf(name)) await database.run(raw(statement));
    await database.insert("migrations", [JSON.stringify({ name })]);
  }
}
