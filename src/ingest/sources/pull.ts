import { digest } from "../../common/digest.js";
import { InputError, messageOf } from "../../common/errors.js";
import type { Logger } from "../../common/log.js";
import { Semaphore } from "../../common/semaphore.js";
import { plural } from "../../common/text.js";
import { SECOND } from "../../common/time.js";
import { type ColumnRoles, DEFAULT_MODEL, type ModelConfig } from "../../config/model.js";
import type { LakeConfig, PostgresConfig } from "../../config/sources.js";
import { isS3Address } from "../../files/bytes.js";
import { listParts, type Part } from "../../files/parts.js";
import type { Store } from "../../store/db/store.js";
import { listBaselines } from "../../store/repos/baselines.js";
import { pulledFiles, savePulledFile } from "../../store/repos/pulled-files.js";
import { changes, loadState, saveState } from "../../store/repos/state.js";
import type { Entry, OpenFile } from "../backfill/entry.js";
import { withLabelColumns, withTimeColumn } from "../backfill/find-roles.js";
import { openRecordFile } from "../backfill/record-file.js";
import { type TableRequest, tableRequestFor, withTableFile } from "../backfill/table-file.js";
import type { EventKind } from "../batch-builder.js";
import type { RecordDecoder } from "../record-decoder.js";
import { withTableReader } from "./read-source.js";
import { nameOfSource } from "./table-reader.js";
import { afterReading, lookFrom, stepsToRead, WATERMARKS, type Watermark } from "./watermark.js";

// Rows are stored before the note that they were read, and a row that is read twice counts once.

const PAGE_ROWS = 10_000;
/** A file that changed more lately than this may still be being written. */
const WRITING = 2 * SECOND;

export interface PullParts {
  store: Store;
  records: RecordDecoder;
  log: Logger;
}

interface Pull extends PullParts {
  model: string;
  settings: ModelConfig;
  kind: EventKind;
  proceed(): boolean;
}

/** `time` is that of the rows that have none. */
async function store(
  { records, model, log }: Pull,
  name: string,
  file: OpenFile,
  time: number,
): Promise<void> {
  for (const note of file.notes) log.warn({ model }, note);
  const pages: Record<EventKind, Entry[]> = { prediction: [], label: [] };
  const flush = async (kind: EventKind): Promise<void> => {
    const entries = pages[kind].splice(0);
    if (entries.length === 0) return;
    const shared = { model, format: file.format, producedAt: time, allowed: [model] };
    const envelopes = entries.map(({ id, place, bytes }) => ({
      ...shared,
      id,
      bytes,
      origin: `${name} ${place}`,
    }));
    const { rejected } = await records.accept(kind, envelopes, Date.now());
    if (rejected[0])
      log.warn({ model, reason: rejected[0].reason }, `${name}: ${plural(rejected.length, "row")} rejected`);
  };
  for await (const entry of file.entries)
    if (pages[entry.kind].push(entry) >= PAGE_ROWS) await flush(entry.kind);
  await flush("prediction");
  await flush("label");
}

async function requestOf({ store, model, settings, kind }: Pull): Promise<TableRequest> {
  const [baseline] = await listBaselines(store.evaluation, model);
  const columns = { ...settings.columns, ...baseline?.roles };
  const request = tableRequestFor(kind, model, { read: settings.read, columns }, baseline?.header ?? []);
  if (kind === "label")
    return {
      ...request,
      required: DEFAULT_MODEL.columns,
      settle: async (_, table) => withLabelColumns(table, request.columns),
    };
  const remedy = "Name it in columns.timestamp, or list it in columns.ignore.";
  const finding = { roles: request.columns, known: request.known, remedy };
  return { ...request, settle: (database, table) => withTimeColumn(database, table, finding) };
}

/** Rows without a time get their file's, so a file that was only touched must not be stored again. */
async function pullFile(
  pull: Pull,
  part: Part,
  request: TableRequest,
  known: ReadonlySet<string>,
): Promise<void> {
  const work = async (file: OpenFile): Promise<void> => {
    const content = digest(part.path, file.sha256);
    if (known.has(content)) return;
    await store(pull, part.name, file, part.modified);
    await savePulledFile(pull.store.evaluation, { model: pull.model, source: pull.kind }, content);
  };
  const records = isS3Address(part.path) ? undefined : await openRecordFile(part.path, request);
  await (records
    ? work(records)
    : withTableFile(pull.store.files, part, { ...request, name: part.name, unordered: true }, work));
}

/** A file that cannot be read holds up no other, and is tried again each time. */
async function pullFiles(pull: Pull, path: string): Promise<void> {
  const [database, source] = [pull.store.evaluation, { model: pull.model, source: pull.kind }];
  const keyOf = (part: Part): string => digest(part.path, part.revision);
  const [known, now] = [await pulledFiles(database, source), Date.now()];
  const isWhole = (part: Part): boolean => isS3Address(part.path) || Math.abs(now - part.modified) >= WRITING;
  const fresh = (await listParts(path)).filter((part) => !known.has(keyOf(part)) && isWhole(part));
  if (fresh.length === 0) return;
  const request = await requestOf(pull);
  const faults: string[] = [];
  for (const part of fresh) {
    if (!pull.proceed()) return;
    try {
      await pullFile(pull, part, request, known);
      await savePulledFile(database, source, keyOf(part));
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      faults.push(error.message);
    }
  }
  if (faults[0])
    throw new InputError(`Cannot read ${plural(faults.length, "file")} of ${path}. ${faults[0]}`);
}

/** A cursor that the baseline lacks says when a row was written, and is no feature. */
function withoutCursor(request: TableRequest, cursor: string | undefined): TableRequest {
  const { columns, known } = request;
  if (cursor === undefined || [...known, ...Object.values(columns).flat()].includes(cursor)) return request;
  const ignoring = (roles: ColumnRoles): ColumnRoles => ({ ...roles, ignore: [...roles.ignore, cursor] });
  return { ...request, settle: async (...given) => ignoring((await request.settle?.(...given)) ?? columns) };
}

async function pullTable(pull: Pull, source: PostgresConfig | LakeConfig): Promise<void> {
  const {
    store: { files, evaluation },
    model,
    settings,
    kind,
  } = pull;
  const { timestamp } = settings.columns;
  const [name, cursor] = [
    nameOfSource(source),
    source.cursor ?? (kind === "prediction" ? timestamp : undefined),
  ];
  if (kind === "prediction" && timestamp === undefined)
    throw new InputError(`Cannot read ${name}: columns.timestamp must name the column of its rows' times.`);
  // Another table, or another query, starts afresh. A new password does not.
  const id = digest(
    model,
    kind,
    cursor,
    source.type === "postgres" ? [source.table, source.query] : source.path,
  );
  const blank: Watermark = { id, model, created_at: 0, newest: null, read: [] };
  let [mark = blank] = await loadState(evaluation, WATERMARKS, { models: [model], id });
  await withTableReader(files, source, cursor, async (reader, scratch) => {
    for (const step of stepsToRead(mark, await reader.minutesSince(lookFrom(mark, source.overlap)))) {
      if (!pull.proceed()) return;
      await reader.save(
        scratch,
        step.map(({ start }) => start),
      );
      const request = { ...withoutCursor(await requestOf(pull), cursor), name, unordered: true };
      await withTableFile(files, { path: scratch, partition: [] }, request, (file) =>
        store(pull, name, file, Date.now()),
      );
      mark = afterReading(mark, step, source.overlap, Date.now());
      await saveState(evaluation, changes(WATERMARKS, [mark]));
    }
  });
}

/** Each holds a file or a page of rows in memory. */
const pulls = new Semaphore(3);

/** Stores what is new in a model's sources. Throws an InputError that names each one that could not be read. */
export async function pullSources(
  parts: PullParts,
  model: string,
  settings: ModelConfig,
  proceed: () => boolean,
): Promise<void> {
  const faults: string[] = [];
  for (const kind of ["prediction", "label"] as const) {
    const [source, pull] = [settings.sources[`${kind}s`], { ...parts, model, settings, kind, proceed }];
    if (!source) continue;
    await pulls
      .run(() => (source.type === "files" ? pullFiles(pull, source.path) : pullTable(pull, source)))
      .catch((error: unknown) => {
        if (!(error instanceof InputError)) throw error;
        faults.push(messageOf(error));
      });
  }
  if (faults.length > 0) throw new InputError(faults.join(" "));
}
