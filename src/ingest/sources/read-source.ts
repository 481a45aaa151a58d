import { InputError, messageOf } from "../../common/errors.js";
import { truncate } from "../../common/text.js";
import type { LakeConfig, PostgresConfig, SourceConfig } from "../../config/sources.js";
import { isS3Address } from "../../files/bytes.js";
import { readTable, type StagedTable } from "../../files/read.js";
import type { ReadRequest } from "../../files/reading.js";
import type { EmbeddedEngine } from "../../store/db/engine.js";
import { StoreUnavailable } from "../../store/db/unavailable.js";
import { StagingArea } from "../../store/staging/stage.js";
import { nameOfSource, type TableReader } from "./table-reader.js";

/** Gives `work` an outside table, and a scratch file's path. Its driver is loaded only when it is needed. */
export async function withTableReader<T>(
  engine: EmbeddedEngine,
  source: PostgresConfig | LakeConfig,
  cursor: string | undefined,
  work: (reader: TableReader, scratch: string) => Promise<T>,
): Promise<T> {
  const stage = await StagingArea.open(engine);
  let reader: TableReader | undefined;
  try {
    reader = await (source.type === "postgres"
      ? (await import("./postgres.js")).openPostgres(source, cursor)
      : (await import("./lake.js")).openLake(engine, source, cursor));
    return await work(reader, `${stage.folder}/rows`);
  } catch (error) {
    if (error instanceof InputError || error instanceof StoreUnavailable) throw error;
    const cause = messageOf(error) || (error as NodeJS.ErrnoException).code;
    throw new InputError(truncate(`Cannot read ${nameOfSource(source)}: ${cause}`, 500));
  } finally {
    await reader?.close().catch(() => {});
    await stage.release();
    await stage.drop();
  }
}

/** All of a source's rows, as for a baseline. */
export function readSource(
  engine: EmbeddedEngine,
  source: SourceConfig,
  request: ReadRequest,
): Promise<StagedTable> {
  if (source.type === "files") {
    const isPrefix = isS3Address(source.path) && !/[*?{/]$|[*?{]/.test(source.path);
    return readTable(engine, isPrefix ? `${source.path}/` : source.path, request);
  }
  return withTableReader(engine, source, undefined, async (reader, scratch) => {
    await reader.save(scratch, null);
    const table = await readTable(engine, scratch, { ...request, name: nameOfSource(source) });
    // The scratch file is about to go.
    const sha256 = await table.sha256();
    return { ...table, sha256: async () => sha256 };
  });
}
