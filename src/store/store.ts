import type { Config } from "../config/schema.js";
import type { Database } from "./database.js";
import { EmbeddedEngine } from "./engine.js";
import { migrate } from "./migrate.js";
import { sql } from "./sql.js";

/** A connection for each kind of work, so that a slow one never holds up another. */
export interface Store {
  ingest: Database;
  evaluation: Database;
  /** Requests to the API, and the outbox. */
  queries: Database;
  /** Copies baselines in. */
  uploads: Database;
  /** The engine that reads users' files. */
  files: EmbeddedEngine;
  close(): Promise<void>;
}

export async function openStore(storage: Config["storage"]): Promise<Store> {
  const engine = EmbeddedEngine.at(storage.path);
  const connect = async (): Promise<Database> => {
    const database = await engine.connect();
    await database.run(sql`CREATE DATABASE IF NOT EXISTS driftwarden`);
    await database.run(sql`USE driftwarden`);
    return database;
  };
  try {
    const uploads = await connect();
    await migrate(uploads);
    const [ingest, evaluation, queries] = [await connect(), await connect(), await connect()];
    return { ingest, evaluation, queries, uploads, files: engine, close: () => engine.close() };
  } catch (error) {
    await engine.close();
    throw error;
  }
}

export function ping(store: Store): Promise<boolean> {
  return store.queries.run(sql`SELECT 1`).then(
    () => true,
    () => false,
  );
}
