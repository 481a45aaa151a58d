import { readdirSync, readFileSync } from "node:fs";
import { InputError } from "../../common/errors.js";
import { PACKAGE_ROOT } from "../../common/manifest.js";
import { type Layout, statementsFor } from "./cluster.js";
import type { Database } from "./database.js";
import { needsReplicatedEngines, withReplicatedEngine } from "./replicated-database.js";
import { sql } from "./sql.js";

const FOLDER = new URL("sql/", PACKAGE_ROOT);

function statementsOf(file: string): string[] {
  return readFileSync(new URL(file, FOLDER), "utf8")
    .replace(/^\s*--.*$/gm, "")
    .split(/;\s*$/m)
    .filter((statement) => statement.trim() !== "");
}

/** Tables made for one node would stay as they are on a cluster, and the reverse would weaken its writes. */
function assertSameLayout(engine: string | undefined, layout: Layout): void {
  const sharded = engine === "Distributed";
  if (engine === undefined || sharded === (layout.cluster !== undefined)) return;
  throw new InputError(
    `The database ${layout.database} was created ${sharded ? "with" : "without"} storage.cluster. ` +
      "Keep it so, or name a new storage.database and copy the rows over.",
  );
}

const LEDGER = `CREATE TABLE IF NOT EXISTS migrations (name String, applied_at DateTime('UTC') DEFAULT now())
ENGINE = ReplacingMergeTree ORDER BY name SETTINGS fsync_after_insert = 1, fsync_part_directory = 1`;

/**
 * Applies the files in sql/ that the store lacks. Each can be run twice, so neither a crash part-way
 * nor another process doing the same is harmful.
 */
export async function migrate(database: Database, layout: Layout): Promise<void> {
  const engines = new Map(
    await database.tuples<[string, string]>(
      sql`SELECT name, engine FROM system.tables WHERE database = ${layout.database}`,
    ),
  );
  assertSameLayout(engines.get("predictions"), layout);
  const replicated = await needsReplicatedEngines(database, layout, engines.get("migrations"));
  const apply = async (statements: string[]): Promise<void> => {
    for (const text of replicated ? statements.map(withReplicatedEngine) : statements)
      for (const each of statementsFor(text, layout)) await database.run(each);
  };
  // On a cluster even a needless CREATE waits for every node, and one may be down.
  if (!engines.has("migrations")) await apply([LEDGER]);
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
    await apply(statementsOf(name));
    await database.insert("migrations", [JSON.stringify({ name })]);
  }
}
