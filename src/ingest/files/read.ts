import { basename } from "node:path";
import type { ReadOptions } from "../../config/read.js";
import type { EmbeddedEngine } from "../../store/engine.js";
import { sql } from "../../store/sql.js";
import { loadRewritten } from "../../store/staging/formats.js";
import { loadParquet } from "../../store/staging/parquet.js";
import { POSITION, Stage, stagedColumn } from "../../store/staging/stage.js";
import type { Table } from "../../store/table.js";
import { textField } from "../../store/values.js";
import { gunzipped, headOf, obtain, sha256Of } from "./bytes.js";
import { readCsv } from "./csv.js";
import { looksLikeJson, readJson } from "./json.js";
import type { Heading, Reading } from "./reading.js";

export type { ReadOptions } from "../../config/read.js";
export { alignHeaders } from "./headers.js";

export interface StagedTable extends Table {
  /** What the user should be told about how the file was read. Each names the file. */
  notes: string[];
  /** Of the original bytes. Ask before `drop`. */
  sha256(): Promise<string>;
  drop(): Promise<void>;
}

export interface ReadRequest extends ReadOptions {
  /** What to call the file in messages. */
  name?: string;
  /** Columns that are used as times, where a doubtful date is an error. */
  timeColumns?: readonly string[];
  onProgress?: (fraction: number) => void;
}

export async function readTable(
  engine: EmbeddedEngine,
  path: string,
  options: ReadRequest = {},
): Promise<StagedTable> {
  const stage = await Stage.open(engine, options.onProgress);
  const name = options.name ?? (path === "-" ? "standard input" : basename(path));
  const reading: Reading = { name, options, stage, notes: [] };
  try {
    const original = await obtain(reading, path);
    const file =
      (await headOf(original, 2)).toString("hex") === "1f8b" ? await gunzipped(reading, original) : original;
    const start = (await headOf(file, 65536)).toString();
    const headings: Heading[] = start.startsWith("PAR1")
      ? await loadParquet(stage, file)
      : looksLikeJson(start)
        ? await readJson(reading, file, start)
        : await readCsv(reading, file);
    if (headings.length === 0) await loadRewritten(stage, file, 1);
    const fields = new Map(
      headings.map(({ name, typed }, index) => [
        name.trim(),
        textField(typed ? sql`ifNull(toString(${stagedColumn(index)}), '')` : stagedColumn(index)),
      ]),
    );
    return {
      name,
      from: stage.table,
      rows: stage.rows,
      position: POSITION,
      fields,
      notes: reading.notes,
      sha256: () => sha256Of(original),
      drop: () => stage.drop(),
    };
  } catch (error) {
    await stage.drop();
    throw error;
  } finally {
    await stage.release();
  }
}
