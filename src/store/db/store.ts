import { setTimeout as sleep } from "node:timers/promises";
import { SECOND } from "../../common/time.js";
import type { StorageConfig } from "../../config/storage.js";
import { Database } from "./database.js";
import { Deletions } from "./deletions.js";
import { EmbeddedEngine } from "./engine.js";
import { migrate } from "./migrate.js";
import { applyRetention } from "./retention.js";
import { ClickHouseServer } from "./server.js";
import { isServerFault, startupError } from "./server-errors.js";
import { identifier, sql } from "./sql.js";

const PING_TIMEOUT = 2 * SECOND;

/** A connection for each kind of work, so that a slow one never holds up another. */
export interface Store {
  ingest: Database;
  /** Runs a statement for each of the evaluations that may be under way at once. */
  evaluation: Database;
  /** Requests to the API, and the outbox. */
  queries: Database;
  /** History for charts, which can be a long scan. */
  charts: Database;
  /** Copies baselines in. */
  uploads: Database;
  probes: Database;
  deletions: Deletions;
  /** The engine that reads users' files. Beside a server it is a scratch one, started on first use. */
  files: EmbeddedEngine;
  close(): Promise<void>;
}

interface Backend {
  /** A further connection to the store's database. */
  connect(): Promise<Database>;
  files: EmbeddedEngine;
  close(): Promise<void>;
}

function embedded({ path, database: name }: StorageConfig): Backend {
  const engine = EmbeddedEngine.at(path);
  const connect = async (): Promise<Database> => {
    const database = await engine.connect();
    await database.run(sql`CREATE DATABASE IF NOT EXISTS ${identifier(name)}`);
    await database.run(sql`USE ${identifier(name)}`);
    return database;
  };
  return { connect, files: engine, close: () => engine.close() };
}

async function remote(url: string, storage: StorageConfig): Promise<Backend> {
  const server = new ClickHouseServer(url, storage);
  await server.prepare().catch(async (error: unknown) => {
    await server.close();
    throw error;
  });
  const files = EmbeddedEngine.scratch();
  const close = async (): Promise<void> => {
    await server.close();
    await files.close();
  };
  return { connect: async () => server.connect(), files, close };
}

export async function openStore(storage: StorageConfig): Promise<Store> {
  const { url } = storage;
  const { connect, files, close } = url === undefined ? embedded(storage) : await remote(url, storage);
  try {
    const uploads = await connect();
    await migrate(uploads, storage);
    await applyRetention(uploads, storage.retention, storage);
    const [ingest, queries] = [await connect(), await connect()];
    const evaluation = Database.pool([await connect(), await connect(), await connect()]);
    return {
      ingest,
      evaluation,
      queries,
      uploads,
      charts: await connect(),
      probes: await connect(),
      deletions: new Deletions(await connect(), storage),
      files,
      close,
    };
  } catch (error) {
    await close();
    throw url !== undefined && isServerFault(error) ? startupError(error, new URL(url).origin) : error;
  }
}

/** Whether the store answers, said promptly either way. */
export function ping(store: Store): Promise<boolean> {
  const answered = store.probes.tuples(sql`SELECT 1`).then(
    () => true,
    () => false,
  );
  return Promise.race([answered, sleep(PING_TIMEOUT, false, { ref: false })]);
}
