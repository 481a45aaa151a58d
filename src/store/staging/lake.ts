import { MINUTE } from "../../common/time.js";
import type { Database } from "../db/database.js";
import { identifier, join, moment, raw, type Sql, sql } from "../db/sql.js";

/** A Delta or Iceberg table: a folder, or a URL with the credentials to read it. */
export interface LakeTable {
  type: "delta" | "iceberg";
  location: string;
  /** Absent for a folder, and empty for anonymous access. */
  credentials?: string[];
  cursor: string | undefined;
}

function fromOf({ type, location, credentials }: LakeTable): Sql {
  const name = `${type === "delta" ? "deltaLake" : "iceberg"}${credentials ? "S3" : "Local"}`;
  return sql`${raw(name)}(${join([location, ...(credentials?.length === 0 ? [sql`NOSIGN`] : (credentials ?? []))])})`;
}

const timeOf = (cursor: string): Sql => sql`toDateTime64(${identifier(cursor)}, 3, 'UTC')`;

function minuteOf({ cursor }: LakeTable): Sql {
  return cursor === undefined
    ? sql`toInt64(0)`
    : sql`ifNull(intDiv(toUnixTimestamp64Milli(${timeOf(cursor)}), ${MINUTE}) * ${MINUTE}, 0)`;
}

export function lakeMinutes(
  database: Database,
  table: LakeTable,
  since: number | null,
): Promise<{ start: number; rows: number; fingerprint: string }[]> {
  const recent =
    table.cursor === undefined || since === null ? sql`1` : sql`${timeOf(table.cursor)} >= ${moment(since)}`;
  return database.rows(sql`
    SELECT source_minute AS start, count() AS rows, toString(sum(source_hash)) AS fingerprint FROM (
      SELECT ${minuteOf(table)} AS source_minute, cityHash64(toString(tuple(*))) AS source_hash FROM ${fromOf(table)} WHERE ${recent})
    GROUP BY start ORDER BY start`);
}

/** As Parquet, in a fixed order. */
export function saveLakeRows(
  database: Database,
  table: LakeTable,
  path: string,
  minutes: readonly number[] | null,
): Promise<void> {
  return database.run(sql`
    INSERT INTO FUNCTION file(${path}, 'Parquet') SELECT * FROM ${fromOf(table)}
    WHERE ${minutes ? sql`has(${minutes}, ${minuteOf(table)})` : 1}
    ORDER BY ${minuteOf(table)}, cityHash64(toString(tuple(*))) SETTINGS engine_file_truncate_on_insert = 1`);
}
