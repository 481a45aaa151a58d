import { createWriteStream } from "node:fs";
import { pipeline } from "node:stream/promises";
import pg from "pg";
import Cursor from "pg-cursor";
import { iso, MINUTE, SECOND } from "../../common/time.js";
import type { PostgresConfig } from "../../config/sources.js";
import type { Minute, TableReader } from "./table-reader.js";

// The engine's own table function cannot run a query, and would fetch every row to count them.

const ROWS_PER_FETCH = 5000;

/** It only ever reads, whatever the query says. */
export async function openPostgres(
  { url, table, query }: PostgresConfig,
  cursor: string | undefined,
): Promise<TableReader> {
  const client = new pg.Client({
    connectionString: url,
    application_name: "driftwarden",
    connectionTimeoutMillis: 10 * SECOND,
    keepAlive: true,
  });
  // A lost connection also fails the statement that is under way, which is where it is told.
  client.on("error", () => {});
  await client.connect();
  const named = table?.split(".").map(pg.escapeIdentifier).join(".");
  const from = `(${query?.replace(/[\s;]+$/, "") ?? `SELECT * FROM ${named}`}\n) AS source_row`;
  const time = cursor === undefined ? undefined : `source_row.${pg.escapeIdentifier(cursor)}`;
  const minute = time
    ? `coalesce(floor(extract(epoch FROM ${time}) / 60), 0)::bigint * ${MINUTE}`
    : "0::bigint";
  const reader: TableReader = {
    async minutesSince(since) {
      const [where, values] = time && since !== null ? [`WHERE ${time} >= $1`, [iso(since)]] : ["", []];
      const { rows } = await client.query<Minute>(
        `SELECT (${minute})::float8 AS start, count(*)::float8 AS rows, sum(hashtextextended(source_row::text, 0))::text AS fingerprint
         FROM ${from} ${where} GROUP BY 1 ORDER BY 1`,
        values,
      );
      return rows;
    },
    async save(path, minutes) {
      // The plain comparison lets an index on the cursor be used.
      const bound = time && minutes?.[0] ? `AND ${time} >= $2` : "";
      const where = minutes ? `WHERE ${minute} = ANY($1::bigint[]) ${bound}` : "";
      const values = minutes ? [minutes, ...(bound ? [iso(minutes[0] as number)] : [])] : [];
      // In a fixed order, so that an unchanged table gives the same file.
      const text = `SELECT row_to_json(source_row)::text AS line FROM ${from} ${where} ORDER BY ${time ? `${time},` : ""} 1`;
      const rows = client.query(new Cursor<{ line: string }>(text, values));
      async function* lines(): AsyncGenerator<string> {
        for (
          let some = await rows.read(ROWS_PER_FETCH);
          some.length > 0;
          some = await rows.read(ROWS_PER_FETCH)
        )
          yield some.map(({ line }) => `${line.replace(/[\r\n]/g, " ")}\n`).join("");
      }
      await pipeline(lines(), createWriteStream(path));
    },
    close: () => client.end(),
  };
  try {
    await client.query(
      "SET TIME ZONE 'UTC'; SET statement_timeout = '10min'; SET default_transaction_read_only = on",
    );
    return reader;
  } catch (error) {
    await reader.close();
    throw error;
  }
}
