import type { Database } from "../db/database.js";
import { sql } from "../db/sql.js";
import type { Field, Table } from "./table.js";
import { timeOf } from "./values.js";

const CELLS_PER_PAGE = 500_000;

/** A table's rows in file order, in pages: each row's time, if `time` can be read, and the fields' text. */
export async function* rowPages(
  database: Database,
  table: Table,
  fields: readonly Field[],
  time: Field | undefined,
): AsyncGenerator<[number | null, string[]][]> {
  const pageRows = Math.ceil(CELLS_PER_PAGE / Math.max(1, fields.length));
  for (let first = 0; first < table.rows; first += pageRows) {
    yield await database.tuples(sql`
      SELECT ${time ? timeOf(time) : null}, ${fields.map(({ text }) => text)} FROM ${table.from}
      WHERE ${table.position} >= ${first} AND ${table.position} < ${first + pageRows}
      ORDER BY ${table.position}`);
  }
}
