import type { Database } from "./database.js";
import { join, type Sql, sql } from "./sql.js";

/** What every stored record has. Times are epoch milliseconds. */
export interface StateRecord {
  id: string;
  model: string;
  created_at: number;
}

/** Describes one sort of record in the `state` table. */
export interface Kind<T extends StateRecord> {
  name: string;
  /** Open records are the ones that are loaded to carry on from. */
  isOpen(record: T): boolean;
}

export interface Change {
  kind: string;
  record: StateRecord;
  open: boolean;
}

export function changes<T extends StateRecord>(kind: Kind<T>, records: readonly T[]): Change[] {
  return records.map((record) => ({ kind: kind.name, record, open: kind.isOpen(record) }));
}

let lastRevision = 0;

/** Microseconds, but above every revision read so far: a slow clock cannot bury a later change. */
function nextRevision(): number {
  lastRevision = Math.max(lastRevision + 1, Date.now() * 1000);
  return lastRevision;
}

/** Saves all of the changes or none. */
export async function saveState(database: Database, all: readonly Change[]): Promise<void> {
  const lines = all.map(({ kind, record, open }) => {
    const { model, id, created_at } = record;
    return JSON.stringify({
      kind,
      model,
      id,
      revision: nextRevision(),
      created_at,
      open,
      body: JSON.stringify(record),
    });
  });
  await database.insert("state", lines);
}

export interface StateFilter<T> {
  models?: readonly string[] | undefined;
  id?: string;
  open?: boolean | undefined;
  /** Allowed values of the record's own text fields. */
  having?: { [Field in keyof T]?: readonly string[] | undefined };
  /** Only records created at or after this time. */
  since?: number;
  /** Only records that are open, or were created at or after this time. */
  openOrSince?: number;
  /** Only records that come after this one, for paging. */
  after?: Pick<StateRecord, "created_at" | "id"> | undefined;
  limit?: number;
}

function conditions<T>({ models, id, open, having = {}, since, openOrSince, after }: StateFilter<T>): Sql[] {
  const created = sql`toUnixTimestamp64Milli(created_at)`;
  return [
    models && sql`has(${models}, model)`,
    id !== undefined && sql`id = ${id}`,
    open !== undefined && sql`open = ${open}`,
    since !== undefined && sql`${created} >= ${since}`,
    openOrSince !== undefined && sql`(open OR ${created} >= ${openOrSince})`,
    after && sql`(${created}, id) < (${after.created_at}, ${after.id})`,
    ...Object.entries<readonly string[] | undefined>(having).map(
      ([field, values]) => values && sql`has(${values}, JSONExtractString(body, ${field}))`,
    ),
  ].filter((condition) => condition !== undefined && condition !== false);
}

/** Records as they now stand, newest first. */
export async function loadState<T extends StateRecord>(
  database: Database,
  kind: Kind<T>,
  filter: StateFilter<T> = {},
): Promise<T[]> {
  const rows = await database.tuples<[string, number]>(sql`
    SELECT body, revision FROM state FINAL
    WHERE ${join([sql`kind = ${kind.name}`, ...conditions(filter)], " AND ")}
    ORDER BY created_at DESC, id DESC ${filter.limit === undefined ? sql`` : sql`LIMIT ${filter.limit}`}`);
  for (const [, revision] of rows) lastRevision = Math.max(lastRevision, revision);
  return rows.map(([body]) => JSON.parse(body) as T);
}
