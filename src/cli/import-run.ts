import { statSync } from "node:fs";
import { basename } from "node:path";
import { InputError } from "../common/errors.js";
import { quoted } from "../common/text.js";
import { isS3Address, withDownload } from "../files/bytes.js";
import { type Part, partsAt } from "../files/parts.js";
import type { OpenFile, RecordFormat } from "../ingest/backfill/entry.js";
import { openRecordFile } from "../ingest/backfill/record-file.js";
import { withTableFile } from "../ingest/backfill/table-file.js";
import type { EventKind } from "../ingest/batch-builder.js";
import { LIMITS } from "../ingest/limits.js";
import { parseTimestamp } from "../ingest/timestamp.js";
import { configuredModel } from "./file-options.js";
import { previewFile } from "./import-preview.js";
import { type ServiceColumns, serviceColumns, type TableOptions, tableRequest } from "./import-request.js";
import { Sender, type Tally } from "./import-sender.js";
import type { ReportProgress } from "./progress.js";
import { ServiceError } from "./remote.js";
import { withScratchEngine } from "./scratch-engine.js";

export interface ImportOptions extends TableOptions {
  format?: "events" | "sagemaker" | "mlflow" | "table";
  dryRun?: boolean;
  wait?: boolean;
}

interface ImportFile extends Pick<Part, "path" | "partition"> {
  kind: EventKind;
  /** What to call it, if its path is a scratch copy's. */
  name?: string;
}

const statOf = (path: string) => statSync(path, { throwIfNoEntry: false });

async function filesAt(paths: readonly string[], kind: EventKind): Promise<ImportFile[]> {
  const files: ImportFile[][] = [];
  for (const path of paths) {
    const parts = await partsAt(path);
    if (!parts && path !== "-" && !isS3Address(path) && !statOf(path))
      throw new InputError(`There is no file ${path}.`);
    files.push((parts ?? [{ path, partition: [] }]).map((part) => ({ ...part, kind })));
  }
  return files.flat();
}

function defaultTime({ at }: ImportOptions): number | undefined {
  const time = at === undefined ? undefined : parseTimestamp(at);
  if (time === undefined || (time !== null && time <= Date.now() + LIMITS.future)) return time;
  throw new InputError(`--at ${quoted(at ?? "")} is not an ISO 8601 time between 1970 and tomorrow.`);
}

async function withFile(
  file: ImportFile,
  options: ImportOptions,
  served: () => Promise<ServiceColumns>,
  work: (file: OpenFile) => Promise<void>,
): Promise<void> {
  const { path, kind } = file;
  const seed = JSON.stringify([kind, options.model]);
  const declared = kind === "label" ? undefined : options.format;
  const format: RecordFormat | "table" | undefined = declared === "events" ? "event" : declared;
  // Only its content says whether it holds records or a table, and a stream can be read just once.
  if (format !== "table" && (path === "-" || isS3Address(path)))
    return withDownload(path, (copy, name) => withFile({ ...file, path: copy, name }, options, served, work));
  const isLocal = statOf(path)?.isFile();
  if (format && format !== "table" && !isLocal)
    throw new InputError(`${path}: --format ${declared} needs a local file.`);
  const records =
    format !== "table" && isLocal ? await openRecordFile(path, { kind, seed, format }) : undefined;
  if (options.model === undefined && (!records || records.format === "sagemaker")) {
    throw new InputError(`${file.name ?? path} does not name its model: give --model.`);
  }
  if (records) return work(records);
  const request = await tableRequest(kind, options, await served());
  return withScratchEngine((engine) => withTableFile(engine, file, { ...request, name: file.name }, work));
}

/** A file that cannot be read stops no other; a service that cannot be used stops them all. */
export async function importFiles(
  paths: string[],
  options: ImportOptions,
  report?: ReportProgress,
): Promise<{ files: Tally[]; id: string | undefined }> {
  const files = [...(await filesAt(paths, "prediction")), ...(await filesAt(options.labels ?? [], "label"))];
  if (files.length === 0) throw new InputError("Give a file to import, or --labels FILE.");
  if (options.config !== undefined) await configuredModel(options);
  const name = [...paths, ...(options.labels ?? [])].map((path) => basename(path)).join(", ");
  const sender = new Sender({ ...options, at: defaultTime(options) }, name);
  let columns: Promise<ServiceColumns> | undefined;
  const served = (): Promise<ServiceColumns> => (columns ??= serviceColumns(options));
  const tallies: Tally[] = [];
  for (const [index, file] of files.entries()) {
    const tally: Tally = {
      file: file.path,
      predictions: 0,
      labels: 0,
      rejected: 0,
      faults: [],
      default_timestamp: null,
      notes: [],
      error: null,
    };
    tallies.push(tally);
    const onProgress = (fraction: number): void =>
      report?.(`Importing ${file.path}`, (index + fraction) / files.length);
    onProgress(0);
    try {
      await withFile(file, options, served, (open) => {
        tally.notes = open.notes;
        return options.dryRun ? previewFile(open, tally) : sender.send(open, tally, onProgress);
      });
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      tally.error = error.message;
      if (error instanceof ServiceError) break;
    }
  }
  return { files: tallies, id: sender.importId };
}
