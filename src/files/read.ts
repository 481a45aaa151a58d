import { createHash, type Hash } from "node:crypto";
import { basename } from "node:path";
import { plural } from "../common/text.js";
import type { ModelConfig } from "../config/model.js";
import type { EmbeddedEngine } from "../store/db/engine.js";
import type { Table } from "../store/sources/table.js";
import { CombinedTable, withConstants } from "../store/staging/combine.js";
import { POSITION, StagingArea } from "../store/staging/stage.js";
import { isS3Address, localCopyOf, sha256Of } from "./bytes.js";
import { fieldsOf } from "./fields.js";
import { stageFile } from "./formats.js";
import { alignHeaders } from "./headers.js";
import { type Part, partsAt } from "./parts.js";
import { type FileRead, note, type ReadRequest, refusal } from "./reading.js";

export type { ReadOptions } from "../config/read.js";
export { isS3Address } from "./bytes.js";
export { alignHeaders } from "./headers.js";

export interface StagedTable extends Table {
  /** What the user should be told about how the file was read. Each names the file. */
  notes: string[];
  /** Whether Parquet's durations were turned into seconds. */
  hasDurations?: boolean | undefined;
  /** Of the original bytes. Ask before `drop`. */
  sha256(): Promise<string>;
  drop(): Promise<void>;
}

/** How to read a model's files: its `read` section, and what its columns' roles imply. */
export function readRequestFor({ read, columns }: Pick<ModelConfig, "read" | "columns">): ReadRequest {
  const { timestamp, target_time, id, series, version, ignore } = columns;
  return {
    ...read,
    timeColumns: [timestamp, target_time].filter((name) => name !== undefined),
    asWritten: [id, series, version, ...ignore].filter((name) => name !== undefined),
  };
}

const EMPTY = "the file is empty: it has no rows and no header.";

/** A folder may give the same note for each of its files. */
const MOST_NOTES = 20;

function nameOf(path: string): string {
  if (path === "-") return "standard input";
  return isS3Address(path) ? path : basename(path);
}

/** An empty file among others is only noted, since jobs leave such files for periods without rows. */
async function readFile(
  engine: EmbeddedEngine,
  path: string,
  options: ReadRequest,
  ifEmpty: "note" | "refuse",
): Promise<StagedTable> {
  const stage = await StagingArea.open(engine, options.onProgress);
  const reading: FileRead = { name: options.name ?? nameOf(path), options, stage, notes: [] };
  try {
    const original = await localCopyOf(reading, path);
    const headings = await stageFile(reading, original);
    if (headings.length === 0) {
      if (ifEmpty === "refuse") throw refusal(reading, EMPTY);
      note(reading, EMPTY);
      await stage.clear();
    } else if (stage.rows === 0) note(reading, "it names its columns, but has no rows.");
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
      hasDurations: reading.hasDurations,
      sha256: () => sha256Of(original.path),
      drop: () => stage.drop(),
    };
  } catch (error) {
    await stage.drop();
    throw error;
  } finally {
    await stage.release();
  }
}

/** One file, with the columns that its folders give it. */
export async function readPart(
  engine: EmbeddedEngine,
  { path, partition }: Pick<Part, "path" | "partition">,
  options: ReadRequest,
): Promise<StagedTable> {
  return withConstants(await readFile(engine, path, options, "note"), partition);
}

/** Each part is read by what it shows, so they may differ in format and in their columns. */
async function readParts(
  engine: EmbeddedEngine,
  name: string,
  parts: readonly Part[],
  { onProgress, ...options }: ReadRequest,
): Promise<StagedTable> {
  const stage = await StagingArea.open(engine);
  const [hash, notes]: [Hash, string[]] = [createHash("sha256"), []];
  try {
    const combined = await CombinedTable.in(stage);
    let hasDurations = false;
    for (const [index, part] of parts.entries()) {
      const table = await readPart(engine, part, { ...options, name: part.name });
      try {
        await combined.append(alignHeaders(table, combined.header));
        hash.update(JSON.stringify([part.name, await table.sha256()]));
        notes.push(...table.notes);
        hasDurations ||= table.hasDurations ?? false;
      } finally {
        await table.drop();
      }
      onProgress?.((index + 1) / parts.length);
    }
    const [sha256, more] = [hash.digest("hex"), notes.splice(MOST_NOTES).length];
    if (more > 0) notes.push(`${name}: and ${plural(more, "more note")} on its files.`);
    return {
      ...combined.toTable(name),
      notes,
      hasDurations,
      sha256: async () => sha256,
      drop: () => stage.drop(),
    };
  } catch (error) {
    await stage.drop();
    throw error;
  } finally {
    await stage.release();
  }
}

/** Stages rows in the engine. `path` is a file, a folder or a glob, here or at `s3://`; or `-` for standard input. */
export async function readTable(
  engine: EmbeddedEngine,
  path: string,
  options: ReadRequest = {},
): Promise<StagedTable> {
  const parts = await partsAt(path);
  return parts
    ? readParts(engine, options.name ?? path, parts, options)
    : readFile(engine, path, options, "refuse");
}
