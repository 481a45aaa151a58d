import { randomUUID } from "node:crypto";
import { mkdir, rm } from "node:fs/promises";
import { join as joinPath, resolve } from "node:path";
import { entry } from "../../common/collections.js";
import type { Database } from "../db/database.js";
import type { EmbeddedEngine } from "../db/engine.js";
import { identifier, join, raw, type Sql, sql } from "../db/sql.js";

/** Rows that would take more than this many bytes as text are held on disk. */
const MAX_BYTES_IN_MEMORY = 300e6;
const PROGRESS_INTERVAL = 150;

/** How the engine reads one file. */
export interface Load {
  from: Sql;
  /** Each column's expression, and its type if that is not String. */
  columns: { value: Sql; type?: Sql }[];
  settings: Record<string, string | number>;
  /** About how long the rows are as text. */
  bytes: number;
}

export const POSITION = sql`position`;

/**
 * Read a few times and dropped, so never merged. Each part is one file: with files for every column, making
 * and removing them took over a quarter of a wide file's time.
 */
const ON_DISK = sql`MergeTree ORDER BY ${POSITION} SETTINGS max_bytes_to_merge_at_max_space_in_pool = 0,
  parts_to_delay_insert = 1000000, parts_to_throw_insert = 1000000, max_compress_block_size = 131072,
  min_bytes_for_wide_part = ${Number.MAX_SAFE_INTEGER}`;

/** Staged columns are known by their place, so users' names never reach later queries. */
export const stagedColumn = (index: number): Sql => raw(`c${index}`);

const sweeps = new Map<string, Promise<void>>();

/** Only one process has a store open, so whatever it first finds staged was left by one that was killed. */
async function sweep(database: Database, root: string): Promise<void> {
  await rm(root, { recursive: true, force: true });
  await database.run(sql`DROP DATABASE IF EXISTS staging SYNC`);
}

/** One file's place in the engine: a table that every connection sees, and a folder for scratch files. */
export class StagingArea {
  rows = 0;
  readonly table: Sql;
  readonly folder: string;

  private constructor(
    readonly engine: EmbeddedEngine,
    readonly database: Database,
    root: string,
    readonly onProgress?: (fraction: number) => void,
  ) {
    const id = `file_${randomUUID().replaceAll("-", "")}`;
    this.table = sql`staging.${identifier(id)}`;
    this.folder = joinPath(root, id);
  }

  static async open(engine: EmbeddedEngine, onProgress?: (fraction: number) => void): Promise<StagingArea> {
    const root = resolve(engine.path, "staged-files");
    const stage = new StagingArea(engine, await engine.connect(), root, onProgress);
    try {
      await entry(sweeps, root, () => sweep(stage.database, root));
      await stage.database.run(sql`CREATE DATABASE IF NOT EXISTS staging`);
      await mkdir(stage.folder, { recursive: true });
      return stage;
    } catch (error) {
      sweeps.delete(root);
      await engine.disconnect(stage.database);
      throw error;
    }
  }

  /** Replaces the table's rows with the file's. */
  async load({ from, columns, settings, bytes }: Load): Promise<void> {
    const onDisk = bytes > MAX_BYTES_IN_MEMORY;
    const definitions = columns.map(({ type = sql`String` }, index) => sql`${stagedColumn(index)} ${type}`);
    await this.database.run(sql`DROP TABLE IF EXISTS ${this.table} SYNC`);
    await this.database.run(sql`CREATE TABLE ${this.table} (${join([sql`${POSITION} UInt64`, ...definitions])})
      ENGINE = ${onDisk ? ON_DISK : sql`Memory`}`);
    const allSettings = Object.entries({
      ...settings,
      // One stream of blocks in file order, which makes the row numbers exact. Parsing is still parallel.
      parallelize_output_from_storages: 0,
      // Several chunks are in flight at once, each many times its size once parsed.
      min_chunk_bytes_for_parallel_parsing: 2 ** 22,
      // A mapped file would count towards the process's memory, all of it.
      storage_file_read_method: "pread",
      min_insert_block_size_rows: 0,
      min_insert_block_size_bytes: onDisk ? 32e6 : 0,
      // Compressing is slower than parsing. Rows have their numbers by then.
      max_insert_threads: onDisk ? 2 : 1,
    }).map(([name, value]) => sql`${identifier(name)} = ${value}`);
    const values = [sql`rowNumberInAllBlocks()`, ...columns.map(({ value }) => value)];
    const insert = sql`INSERT INTO ${this.table} SELECT ${join(values)} FROM ${from} SETTINGS ${join(allSettings)}`;
    await this.#watched(this.database.run(insert), bytes);
    const [[rows] = [0]] = await this.database.tuples<[number]>(sql`SELECT count() FROM ${this.table}`);
    this.rows = rows;
  }

  /** Keeps the rows from position `start` up to `end`, and numbers them from 0. */
  async keepRows(start: number, end: number): Promise<void> {
    await this.#replaceRows(sql`SELECT ${POSITION} - ${start}, * EXCEPT (${POSITION})
      FROM ${this.table} WHERE ${POSITION} >= ${start} AND ${POSITION} < ${end}`);
    this.rows = end - start;
  }

  /** Stores a column anew, where its expression is too long to repeat in every statement. */
  rewriteColumn(index: number, value: Sql): Promise<void> {
    return this.#replaceRows(sql`SELECT * REPLACE (${value} AS ${stagedColumn(index)}) FROM ${this.table}`);
  }

  async #replaceRows(rows: Sql): Promise<void> {
    const kept = sql`staging.${identifier(`kept_${randomUUID().replaceAll("-", "")}`)}`;
    try {
      await this.database.run(sql`CREATE TABLE ${kept} AS ${this.table}`);
      await this.database.run(sql`INSERT INTO ${kept} ${rows} SETTINGS max_threads = 1`);
      await this.database.run(sql`DROP TABLE ${this.table} SYNC`);
      await this.database.run(sql`RENAME TABLE ${kept} TO ${this.table}`);
    } finally {
      await this.database.run(sql`DROP TABLE IF EXISTS ${kept} SYNC`);
    }
  }

  /** Leaves the table with no rows and no columns of the file's. */
  clear(): Promise<void> {
    return this.load({ from: sql`numbers(0)`, columns: [], settings: {}, bytes: 0 });
  }

  /** Frees the connection that loaded the rows. They stay until `drop`. */
  release(): Promise<void> {
    return this.engine.disconnect(this.database);
  }

  async drop(): Promise<void> {
    await rm(this.folder, { recursive: true, force: true });
    const database = await this.engine.connect();
    try {
      await database.run(sql`DROP TABLE IF EXISTS ${this.table} SYNC`);
    } finally {
      await this.engine.disconnect(database);
    }
  }

  async #watched(work: Promise<void>, bytes: number): Promise<void> {
    if (!this.onProgress) return work;
    const ended = work.then(
      () => true,
      () => true,
    );
    const pause = (): Promise<boolean> =>
      new Promise((done) => setTimeout(done, PROGRESS_INTERVAL, false).unref());
    let watcher: Database | undefined;
    try {
      while (!(await Promise.race([ended, pause()]))) {
        watcher ??= await this.engine.connect();
        const [[read] = [0]] = await watcher.tuples<[number]>(sql`SELECT max(read_bytes) FROM system.processes
          WHERE startsWith(query, ${`INSERT INTO ${this.table.text}`})`);
        if (read > 0) this.onProgress(Math.min(1, read / bytes));
      }
    } finally {
      await ended;
      if (watcher) await this.engine.disconnect(watcher);
    }
    return work;
  }
}
