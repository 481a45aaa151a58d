import { basename } from "node:path";
import type { ModelConfig } from "../config/model.js";
import type { EmbeddedEngine } from "../store/db/engine.js";
import type { Table } from "../store/sources/table.js";
import { POSITION, StagingArea } from "../store/staging/stage.js";
import { isS3Address, localCopyOf, sha256Of } from "./bytes.js";
import { fieldsOf } from "./fields.js";
import { stageFile } from "./formats.js";
import type { FileRead, ReadRequest } from "./reading.js";

export type { ReadOptions } from "../config/read.js";
export { isS3Address } from "./bytes.js";
export { alignHeaders } from "./headers.js";

export interface StagedTable extends Table {
  /** What the user should be told about how the file was read. Each names the file. */
  notes: string[];
  /** Of the original bytes. Ask before `drop`. */
  sha256(): Promise<string>;
  drop(): Promise<void>;
}

/** How to read a model's files: its `read` section, and what its columns' roles imply. */
export function readRequestFor({ read, columns }: Pick<ModelConfig, "read" | "columns">): ReadRequest {
  const { timestamp, id, version, ignore } = columns;
  return {
    ...read,
    timeColumns: timestamp === undefined ? [] : [timestamp],
    asWritten: [id, version, ...ignore].filter((name) => name !== undefined),
  };
}

function nameOf(path: string): string {
  if (path === "-") return "standard input";
  return isS3Address(path) ? path : basename(path);
}

/** Stages a file's rows in the engine. `path` may also be `-` for standard input, or `s3://bucket/key`. */
export async function readTable(
  engine: EmbeddedEngine,
  path: string,
  options: ReadRequest = {},
): Promise<StagedTable> {
  const stage = await StagingArea.open(engine, options.onProgress);
  const reading: FileRead = { name: options.name ?? nameOf(path), options, stage, notes: [] };
  try {
    const original = await localCopyOf(reading, path);
    const headings = await stageFile(reading, original);
    if (headings.length === 0) await stage.clear();
    const fields = await fieldsOf(reading, headings);
    options.onProgress?.(1);
    return {
      name: reading.name,
      from: stage.table,
      columnar: true,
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
