import { randomUUID } from "node:crypto";
import { accessSync, constants, mkdirSync, mkdtempSync, rmSync } from "node:fs";
import { mkdir, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join as joinPath, resolve } from "node:path";
import { type ClickHouseClient, createClient } from "@clickhouse/client";
import { InputError, messageOf } from "../../common/errors.js";
import { KeyedMutex } from "../../common/keyed-mutex.js";
import { CONNECTION_SETTINGS, Database, execute, type InsertData, type Transport } from "./database.js";
import { FreedMemory } from "./freed-memory.js";
import { identifier, join, type Sql, sql } from "./sql.js";

/** From a file the engine takes rows a third faster than inside a statement, which pays from about here. */
const CHARACTERS_FOR_FILE = 2 ** 18;
/** The engine reads such a path as a pattern, and confirms an insert from one that matches nothing. */
const PATTERN = /[*?{}\\]/;

async function withFile(
  folder: string,
  content: string | Buffer,
  use: (path: string) => Promise<string>,
): Promise<string> {
  const path = joinPath(folder, randomUUID());
  try {
    await mkdir(folder, { recursive: true });
    await writeFile(path, content);
    return await use(path);
  } finally {
    await rm(path, { force: true });
  }
}

/** `folder` is for scratch files, where they can be used. */
function send(
  client: ClickHouseClient,
  folder: string | undefined,
  query: string,
  data?: InsertData,
): Promise<string> {
  if (typeof data !== "object") {
    if (folder === undefined || data === undefined || data.length < CHARACTERS_FOR_FILE)
      return execute(client, query, data);
    return withFile(folder, data, (path) =>
      execute(
        client,
        query.replace(/^INSERT INTO \S+/, (start) => `${start} ${sql`FROM INFILE ${path}`.text}`),
      ),
    );
  }
  // The engine takes only text inside a statement. It reads plain columns and converts them four times as fast
  // as it reads LowCardinality ones, so the rows are selected. With `input()`, it would confirm and store nothing.
  const structure = Object.entries(data.types)
    .map(([name, type]) => `${name} ${type}`)
    .join();
  const select = (rows: Sql): Promise<string> =>
    execute(
      client,
      query.replace(/FORMAT RowBinary$/, () => `SELECT * FROM ${rows.text}`),
    );
  return folder === undefined
    ? select(sql`format(RowBinary, ${structure}, unhex(${data.bytes.toString("hex")}))`)
    : withFile(folder, data.bytes, (path) => select(sql`file(${path}, RowBinary, ${structure}, 'none')`));
}

/** Statements run in turn, because an embedded connection cannot overlap them. */
function serialTransport(client: ClickHouseClient, inserts: string, memory: FreedMemory): Transport {
  const mutex = new KeyedMutex();
  const folder = PATTERN.test(inserts) ? undefined : inserts;
  return {
    send: (query, data) => mutex.run("", () => memory.during(send(client, folder, query, data))),
    close: () => mutex.run("", () => client.close()),
  };
}

/**
 * The engine catches an abort and then sleeps, so a process that is out of memory would hang with its port open.
 * Removing a signal's last listener brings back its default action.
 */
function restoreAbort(): void {
  const listener = (): void => {};
  process.on("SIGABRT", listener).off("SIGABRT", listener);
}

/** ClickHouse inside this process. A process can have only one data directory open at a time. */
export class EmbeddedEngine {
  readonly #connections = new Set<Database>();
  /** The engine stops with its last connection, and Memory tables go with it. This one stays open. */
  #anchor: { client: ClickHouseClient; memory: FreedMemory } | undefined;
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
    // Loaded late: a process that uses a server may never read a file.
    const { createChdbConnection } = await import("chdb/connection");
    const inserts = resolve(this.path, ".driftwarden-inserts");
    const open = (): ClickHouseClient =>
      createClient({ connection: this.#open(createChdbConnection) as never });
    if (!this.#anchor) {
      const client = open();
      this.#anchor = { client, memory: new FreedMemory((statement) => execute(client, statement)) };
      // Whatever is there was left by a process that was killed, and was never confirmed.
      rmSync(inserts, { recursive: true, force: true });
    }
    const database = new Database(serialTransport(open(), inserts, this.#anchor.memory));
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
    await this.#anchor?.client.close();
    this.#anchor = undefined;
    if (this.#removeFiles) {
      process.off("exit", this.#removeFiles);
      this.#removeFiles();
    }
  }

  #open<Connection>(create: (options: { path: string }) => Connection): Connection {
    try {
      mkdirSync(this.path, { recursive: true });
      accessSync(this.path, constants.W_OK);
    } catch (error) {
      throw new InputError(`Cannot use ${this.path} as the store's folder: ${messageOf(error)}`);
    }
    try {
      const connection = create({ path: this.path });
      restoreAbort();
      return connection;
    } catch (error) {
      throw new InputError(
        `Cannot open the store at ${this.path}. Only one process can use it at a time: if the service is ` +
          `running, manage it through --url. (${messageOf(error)})`,
      );
    }
  }
}
