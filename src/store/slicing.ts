import type { Database } from "./database.js";
import type { RowSource } from "./source.js";
import { type Sql, sql } from "./sql.js";
import type { Table } from "./table.js";

// Expressions that give each row's window, from 0, or -1 for a row that is in none.

export const SINGLE_WINDOW: Sql = sql`0`;

export function windowByTime({ time }: RowSource, start: number, length: number): Sql {
  return sql`ifNull(intDiv(${time} - ${start}, ${length}), -1)`;
}

export function windowByPosition({ position }: Table, rows: number): Sql {
  return sql`toInt64(intDiv(${position}, ${rows}))`;
}

export async function rowsByWindow(
  database: Database,
  { from, where }: RowSource,
  index: Sql,
): Promise<Map<number, number>> {
  return new Map(
    await database.tuples<[number, number]>(
      sql`SELECT ${index} AS slice, count() FROM ${from} WHERE ${where} GROUP BY slice`,
    ),
  );
}
