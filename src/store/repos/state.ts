import { groupBy } from "../../common/collections.js";
import type { Database } from "../db/database.js";
import { join, type Sql, sql } from "../db/sql.js";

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
let saves = 0;

/** Moves whenever this process may have changed a record. */
export function savesSoFar(): number {
  return saves;
}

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
  await database.insert("state", lines).finally(() => saves++);
}

export interface StateFilter<T> {
  models?: readonly string[] | undefined;
  id?: string;
  open?: boolean | undefined;
  /** Allowed values of the record's own text fields. */
  having?: { [Field in keyof T]?: readonly string[] | undefined };
  /** Only records created at or after this time. */
  since?: number | undefined;
  /** Only records created before this time. */
  before?: number | undefined;
  /** Only records that are open, or were created at or after this time. */
  openOrSince?: number;
  /** Only records that come after this one, for paging. */
  after?: Pick<StateRecord, "created_at" | "id"> | undefined;
  limit?: number;
}

function conditions<T>(filter: StateFilter<T>): Sql[] {
  const { models, id, open, having = {}, since, before, openOrSince, after } = filter;
  const created = sql`toUnixTimestamp64Milli(created_at)`;
  return [
    models && sql`has(${models}, model)`,
    id !== undefined && sql`id = ${id}`,
    open !== undefined && sql`open = ${open}`,
    since !== undefined && sql`${created} >= ${since}`,
    before !== undefined && sql`${created} < ${before}`,
    openOrSince !== undefined && sql`(open OR ${created} >= ${openOrSince})`,
    after && sql`(${created}, id) < (${after.created_at}, ${after.id})`,
    ...Object.entries<readonly string[] | undefined>(having).map(
      ([field, values]) => values && sql`has(${values}, JSONExtractString(body, ${field}))`,
    ),
  ].filter((condition) => condition !== undefined && condition !== false);
}

function selection<T extends StateRecord>(kind: Kind<T>, filter: StateFilter<T>): Sql {
  return join([sql`kind = ${kind.name}`, ...conditions(filter)], " AND ");
}

type Stored = [kind: string, body: string, revision: number];
type Selection = [Kind<StateRecord>, StateFilter<StateRecord>];

function storedRows(database: Database, wanted: Selection[], limit?: number): Promise<Stored[]> {
  const statement = (key: Sql, chosen: Sql, some: Selection[]): Sql => sql`
    SELECT ${key} kind, body, revision FROM state FINAL
    WHERE ${chosen} AND (${join(
      some.map(([kind, filter]) => sql`(${selection(kind, filter)})`),
      " OR ",
    )})
    ORDER BY created_at DESC, id DESC ${limit === undefined ? sql`` : sql`LIMIT ${limit}`}`;
  const model = wanted[0]?.[1].models?.[0];
  const isOfOneModel = wanted.every(([, { models }]) => models?.length === 1 && models[0] === model);
  if (model === undefined || !isOfOneModel || limit !== undefined)
    return database.sharedTuples([], () => statement(sql``, sql`1`, wanted));
  const ofAny = wanted.map(([kind, filter]): Selection => [kind, { ...filter, models: undefined }]);
  return database.sharedTuples([model], (models) => statement(sql`model,`, sql`model IN ${models}`, ofAny));
}

/** Gives each record with its kind's name, newest first. */
async function select(
  database: Database,
  wanted: Selection[],
  limit?: number,
): Promise<[string, StateRecord][]> {
  const rows = await storedRows(database, wanted, limit);
  for (const [, , revision] of rows) lastRevision = Math.max(lastRevision, revision);
  return rows.map(([kind, body]) => [kind, JSON.parse(body)]);
}

/** Records as they now stand, newest first. */
export async function loadState<T extends StateRecord>(
  database: Database,
  kind: Kind<T>,
  filter: StateFilter<T> = {},
): Promise<T[]> {
  return (await select(database, [[kind, filter]], filter.limit)).map(([, record]) => record as T);
}

type Wanted<T extends StateRecord> = [Kind<T>, Omit<StateFilter<T>, "limit">];

/** The same for several different kinds, for the price of one statement. */
export async function loadKinds<Records extends StateRecord[]>(
  database: Database,
  ...wanted: { [Place in keyof Records]: Wanted<Records[Place]> }
): Promise<{ [Place in keyof Records]: Records[Place][] }> {
  const byKind = groupBy(await select(database, wanted), ([kind]) => kind);
  const lists = wanted.map(([{ name }]) => (byKind.get(name) ?? []).map(([, record]) => record));
  return lists as { [Place in keyof Records]: Records[Place][] };
}
