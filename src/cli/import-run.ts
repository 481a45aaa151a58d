import { readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { InputError } from "../common/errors.js";
import { quoted } from "../common/text.js";
import { DEFAULT_MODEL, type ModelConfig } from "../config/model.js";
import type { OpenFile, RecordFormat } from "../ingest/backfill/entry.js";
import { openRecordFile } from "../ingest/backfill/record-file.js";
import { type TableRequest, withTableFile } from "../ingest/backfill/table-file.js";
import type { EventKind } from "../ingest/batch-builder.js";
import { LIMITS } from "../ingest/limits.js";
import { parseTimestamp } from "../ingest/timestamp.js";
import { configuredModel, type FileOptions, rolesFrom } from "./file-options.js";
import { Sender, type Tally } from "./import-sender.js";
import type { ReportProgress } from "./progress.js";
import { readOptionsFrom } from "./read-options.js";
import { callService, type RemoteOptions, ServiceError } from "./remote.js";
import { withScratchEngine } from "./scratch-engine.js";

export interface ImportOptions extends RemoteOptions, FileOptions {
  version?: string;
  labels?: string[];
  format?: "events" | "sagemaker" | "mlflow" | "table";
  at?: string;
}

interface Job {
  path: string;
  kind: EventKind;
}

const statOf = (path: string) => statSync(path, { throwIfNoEntry: false });

/** A folder stands for the files under it, less the hidden ones and markers such as `_SUCCESS`. */
function filesAt(path: string): string[] {
  if (path !== "-" && !/^s3:\/\//i.test(path) && !statOf(path))
    throw new InputError(`There is no file ${path}.`);
  if (!statOf(path)?.isDirectory()) return [path];
  const names = readdirSync(path, { recursive: true, encoding: "utf8" }).filter(
    (name) => !/(^|\/)[._]/.test(name),
  );
  return names
    .sort()
    .map((name) => join(path, name))
    .filter((file) => statOf(file)?.isFile());
}

function defaultTime({ at }: ImportOptions): number | undefined {
  const time = at === undefined ? undefined : parseTimestamp(at);
  if (time === undefined || (time !== null && time <= Date.now() + LIMITS.future)) return time;
  throw new InputError(`--at ${quoted(at ?? "")} is not an ISO 8601 time between 1970 and tomorrow.`);
}

function tableRequest(
  { kind }: Job,
  options: ImportOptions,
  settings: ModelConfig,
  seed: string,
): Omit<TableRequest, "known"> {
  const read = { ...settings.read, ...readOptionsFrom(options) };
  const columns = rolesFrom(options, settings.columns);
  const none = DEFAULT_MODEL.columns;
  if (kind === "label") {
    const roles = { ...none, id: columns.id ?? "id", label: columns.label ?? "label" };
    return { kind, seed, read, columns: roles, required: roles };
  }
  const required = rolesFrom(options, none);
  // With --labels, the label column may be in those files alone.
  return {
    kind,
    seed,
    read,
    columns,
    required: options.labels ? { ...required, label: undefined } : required,
  };
}

/** Empty when the model has no baseline, or the token may only send. */
async function baselineHeader(options: ImportOptions): Promise<string[]> {
  const path = `/v1/models/${encodeURIComponent(options.model ?? "")}/baselines`;
  try {
    const { baselines } = await callService<{ baselines: { version: string | null; columns: string[] }[] }>(
      options,
      path,
    );
    const ofVersion = (wanted: string | null | undefined) =>
      baselines.find(({ version }) => version === wanted);
    return (ofVersion(options.version) ?? ofVersion(null) ?? baselines[0])?.columns ?? [];
  } catch (error) {
    // Sending waits for a service that is restarting, and reports one that cannot be used.
    if (error instanceof ServiceError) return [];
    throw error;
  }
}

async function withFile(
  job: Job,
  options: ImportOptions,
  settings: ModelConfig,
  work: (file: OpenFile) => Promise<void>,
): Promise<void> {
  const { path, kind } = job;
  const seed = JSON.stringify([kind, options.model]);
  const declared = kind === "label" ? undefined : options.format;
  const format: RecordFormat | "table" | undefined = declared === "events" ? "event" : declared;
  const isLocal = statOf(path)?.isFile();
  if (format && format !== "table" && !isLocal)
    throw new InputError(`${path}: --format ${declared} needs a local file.`);
  const records =
    format !== "table" && isLocal ? await openRecordFile(path, { kind, seed, format }) : undefined;
  if (options.model === undefined && (!records || records.format === "sagemaker")) {
    throw new InputError(`${path} does not name its model: give --model.`);
  }
  if (records) return work(records);
  const known = kind === "label" ? [] : await baselineHeader(options);
  const request = { ...tableRequest(job, options, settings, seed), known };
  return withScratchEngine((engine) => withTableFile(engine, path, request, work));
}

/** A file that cannot be read stops no other; a service that cannot be used stops them all. */
export async function importFiles(
  paths: string[],
  options: ImportOptions,
  report?: ReportProgress,
): Promise<Tally[]> {
  const jobs = [
    ...paths.flatMap(filesAt).map((path): Job => ({ path, kind: "prediction" })),
    ...(options.labels ?? []).flatMap(filesAt).map((path): Job => ({ path, kind: "label" })),
  ];
  if (jobs.length === 0) throw new InputError("Give a file to import, or --labels FILE.");
  const settings = options.config === undefined ? DEFAULT_MODEL : (await configuredModel(options)).settings;
  const sender = new Sender({ ...options, at: defaultTime(options) });
  const tallies: Tally[] = [];
  for (const [index, job] of jobs.entries()) {
    const tally: Tally = {
      file: job.path,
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
      report?.(`Importing ${job.path}`, (index + fraction) / jobs.length);
    onProgress(0);
    try {
      await withFile(job, options, settings, (file) => {
        tally.notes = file.notes;
        return sender.send(file, tally, onProgress);
      });
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      tally.error = error.message;
      if (error instanceof ServiceError) break;
    }
  }
  return tallies;
}
