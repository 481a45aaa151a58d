import { HOUR } from "../../common/time.js";
import type { Database } from "../db/database.js";
import { type Sql, sql } from "../db/sql.js";
import { filtered, type RowSource } from "./source.js";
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

export type HourCount = [window: number, version: string, hour: number | null, rows: number];

/** Rows by window, version and the start of their clock hour. The hour is null for those without a time. */
export function countHours(
  database: Database,
  { from, where, time, version }: RowSource,
  index: Sql,
): Promise<HourCount[]> {
  return database.tuples<HourCount>(sql`
    SELECT slice, served_by, at - positiveModulo(at, ${HOUR}) AS hour, count()
    FROM (SELECT ${index} AS slice, ${version} AS served_by, ${time} AS at FROM ${from} WHERE ${where})
    GROUP BY slice, served_by, hour`);
}

export function inWindows(source: RowSource, index: Sql, first: number, count: number): RowSource {
  return filtered(source, sql`${index} >= ${first} AND ${index} < ${first + count}`);
}

export function onlyVersion(source: RowSource, version: string): RowSource {
  return filtered(source, sql`${source.version} = ${version}`);
}

export function exceptVersions(source: RowSource, versions: readonly string[]): RowSource {
  return versions.length === 0 ? source : filtered(source, sql`NOT has(${versions}, ${source.version})`);
}

/** The same rows, as if none named a version. */
export function unversioned(source: RowSource): RowSource {
  return { ...source, version: sql`''` };
}

/** The same rows, timed by a zone's clocks. */
export function inLocalTime(source: RowSource, zone: string | undefined): RowSource {
  if (zone === undefined) return source;
  const offset = sql`timezoneOffset(fromUnixTimestamp64Milli(toInt64(${source.time}), ${zone}))`;
  return { ...source, time: sql`(${source.time} + 1000 * ${offset})` };
}
