import { InputError } from "../common/errors.js";
import type { ModelConfig } from "../config/model.js";
import {
  alignHeaders,
  type ReadOptions,
  readRequestFor,
  readTable,
  type StagedTable,
} from "../ingest/files/read.js";
import type { Database } from "../store/database.js";
import type { EmbeddedEngine } from "../store/engine.js";
import { profileTable } from "../store/profiling.js";
import { type RowSource, tableSource } from "../store/source.js";
import type { Table } from "../store/table.js";
import type { Profile } from "../summary/profile.js";
import { assertUsableBaseline, unknownRoles } from "../summary/roles.js";

/** Work on a reference file and a file of later rows. */
export interface FileJob {
  reference: string;
  current: string;
  settings: ModelConfig;
  /** Overrides `settings.read`. */
  read?: ReadOptions;
  /** Hears what the user should be told about how the files were read. */
  onNote?: (note: string) => void;
  /** `fraction` is of the whole job. */
  onProgress?: (stage: string, fraction: number) => void;
}

export interface OpenFiles {
  database: Database;
  baseline: Profile;
  table: Table;
  source: RowSource;
}

/** Reads both files, profiles the reference, and frees everything once `work` is done. */
export async function withFiles<T>(
  engine: EmbeddedEngine,
  job: FileJob,
  work: (files: OpenFiles) => Promise<T>,
): Promise<T> {
  if (job.reference === "-" && job.current === "-")
    throw new InputError("Only one file can come from standard input.");
  const roles = job.settings.columns;
  const request = { ...readRequestFor(job.settings), ...job.read };
  const database = await engine.connect();
  const staged: StagedTable[] = [];
  const read = async (path: string, from: number, to: number): Promise<StagedTable> => {
    const report = (fraction: number): void =>
      job.onProgress?.(`Reading ${path}`, from + fraction * (to - from));
    const table = await readTable(engine, path, { ...request, onProgress: job.onProgress && report });
    staged.push(table);
    for (const note of table.notes) job.onNote?.(note);
    return table;
  };
  try {
    const roleNames = Object.values(roles).flatMap((names) => names ?? []);
    const reference = alignHeaders(await read(job.reference, 0, 0.1), roleNames);
    const table = alignHeaders(await read(job.current, 0.1, 0.6), [...reference.fields.keys(), ...roleNames]);
    // A role that one file lacks is fine; one that neither has is a slip.
    const slips = unknownRoles([...new Set([...reference.fields.keys(), ...table.fields.keys()])], roles);
    if (slips.length > 0) throw new InputError(slips.join("\n"));
    assertUsableBaseline(reference.name, reference.rows, [...reference.fields.keys()], roles);

    job.onProgress?.("Profiling the reference", 0.6);
    const profile = await profileTable(database, reference, roles);
    const columns = profile.plan.columns.filter(
      ({ name, role }) => role === "feature" || table.fields.has(name),
    );
    const baseline = { ...profile, plan: { ...profile.plan, columns } };
    return await work({ database, baseline, table, source: tableSource(table, roles) });
  } finally {
    for (const table of staged) await table.drop();
    await engine.disconnect(database);
  }
}
