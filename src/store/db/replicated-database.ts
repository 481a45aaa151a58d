import { InputError } from "../../common/errors.js";
import type { Layout } from "./cluster.js";
import type { Database } from "./database.js";
import { sql } from "./sql.js";

/**
 * Whether new tables must name a replicated engine. A Replicated database copies only definitions, so
 * each replica of a plain table would hold its own rows. `engine` is that of a table already there.
 */
export async function needsReplicatedEngines(
  database: Database,
  layout: Layout,
  engine: string | undefined,
): Promise<boolean> {
  if (layout.cluster !== undefined) return false;
  const found = await database.tuples<[string]>(
    sql`SELECT engine FROM system.databases WHERE name = ${layout.database}`,
  );
  if (found[0]?.[0] !== "Replicated") return false;
  // Such a database is also a cluster, of the same name.
  const [[shards, nodes] = [1, 1]] = await database.tuples<[number, number]>(
    sql`SELECT uniqExact(shard_num), count() FROM system.clusters WHERE cluster = ${layout.database}`,
  );
  if (shards > 1) {
    throw new InputError(
      `The Replicated database ${layout.database} has ${shards} shards, and each would see only its own rows. ` +
        "Use one shard, or name a new storage.database and set storage.cluster.",
    );
  }
  const isPlain = engine !== undefined && !/^(Replicated|Shared)/.test(engine);
  if (isPlain && nodes > 1) {
    throw new InputError(
      `The Replicated database ${layout.database} has ${nodes} replicas, but its tables are not replicated, ` +
        "so each holds different rows. Name a new storage.database and copy the rows over.",
    );
  }
  return !isPlain;
}

/** The database supplies the path in Keeper and the replica's name. */
export function withReplicatedEngine(statement: string): string {
  return statement.replace(/\bENGINE = (\w*MergeTree)\b/, "ENGINE = Replicated$1");
}
