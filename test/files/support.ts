import { resolve } from "node:path";
import { readTable } from "../../src/files/read.js";
import { join, sql } from "../../src/store/db/sql.js";
import { timeOf } from "../../src/store/sources/values.js";
import { engine } from "../support/engine.js";
import { writeScratch } from "../support/files.js";

const database = await engine.connect();

/** Everything a caller can see of a file, through a connection other than the one that read it. */
export async function readPath(path, options = {}) {
  const table = await readTable(engine, path, options);
  const select = (view) =>
    table.fields.size === 0
      ? []
      : database.tuples(
          sql`SELECT ${join([...table.fields.values()].map(view))} FROM ${table.from} ORDER BY ${table.position}`,
        );
  try {
    return {
      header: [...table.fields.keys()],
      rows: table.rows,
      notes: table.notes,
      sha256: await table.sha256(),
      text: await select((field) => field.text),
      numbers: await select((field) => sql`toString(${field.number})`),
      times: await select(timeOf),
    };
  } finally {
    await table.drop();
  }
}

/** The file has no extension: its content alone must tell the format. */
export const read = (content, options = {}) => readPath(writeScratch("data", content), options);

/** A one-column file's values, read as `text`, `numbers` or `times`. */
export async function column(view, values, options = {}) {
  const content = `row,x\n${values.map((value, row) => `${row},"${value}"\n`).join("")}`;
  return (await read(content, options))[view].map((row) => row[1]);
}

export const fixture = (name) => resolve(import.meta.dirname, "../fixtures/files", name);
