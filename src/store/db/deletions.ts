import { setTimeout as sleep } from "node:timers/promises";
import { chunks } from "../../common/collections.js";
import { MINUTE } from "../../common/time.js";
import { type Layout, statementsFor } from "./cluster.js";
import type { Database } from "./database.js";
import { identifier, raw, type Sql, sql } from "./sql.js";
import { StoreUnavailable } from "./unavailable.js";

const KEYS_PER_STATEMENT = 500_000;
const PURGE_PATIENCE = 6 * MINUTE;
const PURGE_POLL = 500;

/** Deletes rows for good, on a connection of its own. */
export class Deletions {
  constructor(
    readonly database: Database,
    private readonly layout: Layout,
  ) {}

  /** The engine keeps `condition` in a file, so it must hold no value that is being erased. */
  async where(table: string, condition: Sql): Promise<void> {
    const found = await this.database.tuples(sql`SELECT 1 FROM ${raw(table)} WHERE ${condition} LIMIT 1`);
    if (found.length > 0)
      await this.#alter(table, sql`DELETE WHERE ${condition} SETTINGS mutations_sync = 2`);
  }

  /** Hashes of `key` in the rows that `from` selects: a table and any WHERE clause. */
  async keysOf(key: Sql, from: Sql): Promise<string[]> {
    return (
      await this.database.tuples<[string]>(sql`SELECT DISTINCT toString(sipHash64(${key})) FROM ${from}`)
    ).flat();
  }

  /** Deletes the rows within `scope` whose `key` has one of some hashes. No value reaches the statement. */
  async byKeys(table: string, scope: Sql, key: Sql, hashes: readonly string[]): Promise<void> {
    for (const some of chunks(hashes, KEYS_PER_STATEMENT))
      await this.where(
        table,
        sql`${scope} AND sipHash64(${key}) IN CAST(${`[${some.join()}]`}, 'Array(UInt64)')`,
      );
  }

  /** The engine keeps the files that it has replaced for eight minutes. This waits until those so far have gone. */
  async purge(tables: readonly string[]): Promise<void> {
    const replaced = sql`FROM system.parts WHERE database = ${this.layout.database} AND NOT active
      AND has(${tables}, replaceRegexpOne(table, '_local$', '')) AND _state != ''`;
    const parts = await this.database.tuples<[string, string]>(sql`SELECT table, path ${replaced}`);
    const holding = new Set(parts.map(([table]) => table.replace(/_local$/, "")));
    const left = sql`SELECT DISTINCT table ${replaced} AND has(${parts.map(([, path]) => path)}, path)`;
    try {
      for (const table of holding) await this.#alter(table, sql`MODIFY SETTING old_parts_lifetime = 0`);
      for (const deadline = Date.now() + PURGE_PATIENCE; ; await sleep(PURGE_POLL)) {
        const waiting = (await this.database.tuples<[string]>(left)).flat();
        if (waiting.length === 0) return;
        if (Date.now() > deadline)
          throw new StoreUnavailable("The rows are deleted, but the store has yet to remove their files.");
        for (const table of waiting) await this.#wakeCleanup(table);
      }
    } finally {
      for (const table of holding) await this.#alter(table, sql`RESET SETTING old_parts_lifetime`);
    }
  }

  /** It sleeps for minutes at a time. A server may not grant this, and is then waited for. */
  async #wakeCleanup(table: string): Promise<void> {
    for (const verb of [sql`STOP`, sql`START`])
      await this.database.run(sql`SYSTEM ${verb} CLEANUP ${identifier(table)}`).catch(() => {});
  }

  async #alter(table: string, change: Sql): Promise<void> {
    for (const statement of statementsFor(`ALTER TABLE ${table} ${change.text}`, this.layout))
      await this.database.run(statement);
  }
}
