import { mkdirSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join as joinPath } from "node:path";
import { createClient } from "@clickhouse/client";
import { createChdbConnection } from "chdb/connection";
import { InputError, messageOf } from "../common/errors.js";
import { CONNECTION_SETTINGS, Database } from "./database.js";
import { identifier, join, sql } from "./sql.js";

/** ClickHouse inside this process. A process can have only one data directory open at a time. */
export class EmbeddedEngine {
  readonly #connections = new Set<Database>();
  readonly #removeFiles: (() => void) | undefined;

  private constructor(
    readonly path: string,
    removeFiles?: () => void,
  ) {
    this.#removeFiles = removeFiles;
  }

  static at(path: string): EmbeddedEngine {
    return new EmbeddedEngine(path);
  }

  /** An engine whose files are removed when it closes or the process exits. */
  static scratch(): EmbeddedEngine {
    const path = mkdtempSync(joinPath(tmpdir(), "driftwarden-"));
    const removeFiles = (): void => rmSync(path, { recursive: true, force: true, maxRetries: 3 });
    process.once("exit", removeFiles);
    return new EmbeddedEngine(path, removeFiles);
  }

  /** A further connection, which runs in parallel with the others. */
  async connect(): Promise<Database> {
    const database = new Database(createClient({ connection: this.#open() as never }));
    this.#connections.add(database);
    const settings = Object.entries(CONNECTION_SETTINGS).map(
      ([name, value]) => sql`${identifier(name)} = ${value}`,
    );
    await database.run(sql`SET ${join(settings)}`);
    return database;
  }

  async disconnect(database: Database): Promise<void> {
    if (this.#connections.delete(database)) await database.close();
  }

  async close(): Promise<void> {
    // Closing one connection while another works would defer the engine's own shutdown.
    await Promise.allSettled([...this.#connections].map((database) => database.run(sql`SELECT 1`)));
    for (const database of this.#connections) await this.disconnect(database);
    if (this.#removeFiles) {
      process.off("exit", this.#removeFiles);
      this.#removeFiles();
    }
  }

  #open(): ReturnType<typeof createChdbConnection> {
    try {
      mkdirSync(this.path, { recursive: true });
      return createChdbConnection({ path: this.path });
    } catch (error) {
      throw new InputError(
        `Cannot open the store at ${this.path}. Only one process can use it at a time: if the service is ` +
          `running, manage it through --url. (${messageOf(error)})`,
      );
    }
  }
}
