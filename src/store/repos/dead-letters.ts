import type { Database } from "../db/database.js";
import { join, type Sql, sql } from "../db/sql.js";
import type { DeadLetterRow } from "./events.js";

export interface DeadLetter extends Omit<DeadLetterRow, "replayed" | "produced_at"> {
  /** When the event was produced. */
  created_at: number;
  /** The whole payload's size, even where `payload` is cut. */
  bytes: number;
}

export interface LetterFilter {
  models?: readonly string[] | undefined;
  ids?: readonly string[] | undefined;
  /** Only letters that come after this one, for paging. */
  after?: Pick<DeadLetter, "created_at" | "id"> | undefined;
}

const CREATED = sql`toUnixTimestamp64Milli(produced_at)`;

function waiting({ models, ids, after }: LetterFilter): Sql {
  const conditions = [sql`replayed = 0`];
  if (models) conditions.push(sql`has(${models}, model)`);
  if (ids) conditions.push(sql`id IN (${join(ids)})`);
  if (after) conditions.push(sql`(${CREATED}, id) < (${after.created_at}, ${after.id})`);
  return sql`FROM dead_letters FINAL WHERE ${join(conditions, " AND ")}`;
}

export async function countDeadLetters(database: Database, filter: LetterFilter): Promise<number> {
  const [row] = await database.tuples<[number]>(sql`SELECT count() ${waiting(filter)}`);
  return row?.[0] ?? 0;
}

/** Letters not yet replayed, newest first. `payloadBytes`, a multiple of 3, cuts their payloads. */
export async function listDeadLetters(
  database: Database,
  filter: LetterFilter,
  limit: number,
  payloadBytes?: number,
): Promise<DeadLetter[]> {
  const shown =
    payloadBytes === undefined ? sql`payload` : sql`substring(payload, 1, ${(payloadBytes / 3) * 4})`;
  const rows = await database.rows<Omit<DeadLetter, "payload"> & { shown: string }>(sql`
    SELECT id, kind, format, model, version, reason, origin, ${shown} AS shown, ${CREATED} AS created_at,
      intDiv(length(payload), 4) * 3 - countSubstrings(right(payload, 2), '=') AS bytes
    ${waiting(filter)} ORDER BY created_at DESC, id DESC LIMIT ${limit}`);
  return rows.map(({ shown: payload, ...letter }) => ({ ...letter, payload }));
}
