import { existsSync, mkdirSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { afterAll, expect, test } from "vitest";
import { readTable } from "../../src/files/read.js";
import { EmbeddedEngine } from "../../src/store/db/engine.js";
import { sql } from "../../src/store/db/sql.js";
import { StagingArea } from "../../src/store/staging/stage.js";
import { scratchFolder, writeScratch } from "../support/files.js";

const engine = EmbeddedEngine.at(join(scratchFolder(), "store {a,b}*"));
const database = await engine.connect();
afterAll(() => engine.close());

const scratch = join(engine.path, "staged-files");
const staged = () => database.tuples(sql`SELECT engine FROM system.tables WHERE database = 'staging'`);

test("what a killed process left is removed, and nothing outlives a drop or a failure", async () => {
  await database.run(sql`CREATE DATABASE staging`);
  await database.run(sql`CREATE TABLE staging.left_over (x String) ENGINE = MergeTree ORDER BY x`);
  mkdirSync(join(scratch, "left_over"), { recursive: true });

  const path = writeScratch("rows.csv", "a,b\n1,2\n");
  const tables = await Promise.all([readTable(engine, path), readTable(engine, path)]);
  expect(tables.map(({ rows }) => rows)).toEqual([1, 1]);
  expect(await staged()).toEqual([["Memory"], ["Memory"]]);

  for (const table of tables) await table.drop();
  await expect(readTable(engine, writeScratch("rows.csv", 'a,b\n"1,234",2\n'))).rejects.toThrow("--decimal");
  expect([await staged(), readdirSync(scratch), existsSync(path)]).toEqual([[], [], true]);
});

test("positions are exact when the file is parsed in parallel, and progress ends at 1", async () => {
  const rows = 400_000;
  const lines = Array.from({ length: rows }, (_, row) => `${row},${"x".repeat(80)}\n`);
  const progress = [];
  const table = await readTable(engine, writeScratch("rows.csv", `n,padding\n${lines.join("")}`), {
    onProgress: (fraction) => progress.push(fraction),
  });
  const inPlace = sql`SELECT countIf(${table.position} = ${table.fields.get("n").number}) FROM ${table.from}`;
  expect([table.rows, await database.tuples(inPlace), progress.at(-1)]).toEqual([rows, [[rows]], 1]);
  await table.drop();
});

test("a spelling that only a short run of a long file has is still read", async () => {
  const lines = Array.from({ length: 300_000 }, (_, row) => `${row},0.5${row >> 13 === 1 ? "\u00a0" : ""}\n`);
  const table = await readTable(engine, writeScratch("rows.csv", `n,share\n${lines.join("")}`));
  const numbers = sql`SELECT count(${table.fields.get("share").number}) FROM ${table.from}`;
  expect(await database.tuples(numbers)).toEqual([[300_000]]);
  await table.drop();
});

test("a large file's rows are held on disk, each with its position", async () => {
  const rows = 1_000_000;
  const stage = await StagingArea.open(engine);
  const columns = [{ value: sql`toString(number)` }, { value: sql`repeat('x', 100)` }];
  await stage.load({ from: sql`numbers(${rows})`, columns, settings: {}, bytes: 1e9 });
  expect([stage.rows, await staged()]).toEqual([rows, [["MergeTree"]]]);
  expect(
    await database.tuples(
      sql`SELECT countIf(toString(position) = c0), uniqExact(_part) > 2 FROM ${stage.table}`,
    ),
  ).toEqual([[rows, 1]]);
  await stage.drop();
});
