import type { BaselineRows } from "../baselines/calibrate.js";
import type { Calibration } from "../calibration/calibration.js";
import { entry } from "../common/collections.js";
import { InputError } from "../common/errors.js";
import type { Finding } from "../common/finding.js";
import type { ModelConfig } from "../config/model.js";
import type { CustomDetector } from "../detectors/detector.js";
import { unfairBaselineNotes } from "../detectors/fairness/baseline-notes.js";
import { type FixedRows, SlicedTimeline } from "../evaluation/sliced-timeline.js";
import type { Slicing } from "../evaluation/slicing.js";
import {
  alignHeaders,
  type ReadOptions,
  readRequestFor,
  readTable,
  type StagedTable,
} from "../files/read.js";
import type { Database } from "../store/db/database.js";
import type { EmbeddedEngine } from "../store/db/engine.js";
import { guessedOutcomes } from "../store/profile/outcomes.js";
import { profileTable } from "../store/profile/profile-table.js";
import { tableSource } from "../store/sources/source.js";
import type { Table } from "../store/sources/table.js";
import type { Column } from "../summary/column.js";
import { groupingsOf } from "../summary/groups.js";
import type { Profile } from "../summary/profile.js";
import { assertUsableBaseline, partsOfRole, unknownRoles } from "../summary/roles.js";
import { findLabels, labelledRows } from "./label-file.js";
import { unnamedRoles } from "./unnamed-roles.js";

/** Work on a reference file and a file of later rows. */
export interface FileJob {
  reference: string;
  current: string;
  /** A file of labels for the later rows, joined on their id. */
  labels?: string | undefined;
  settings: ModelConfig;
  /** From plugins; they run after the built-in ones. */
  detectors?: readonly CustomDetector[];
  /** Overrides `settings.read`. */
  read?: ReadOptions;
  /** Hears what the user should be told about how the files were read. */
  onNote?: (note: string) => void;
  /** `fraction` is of the whole job. */
  onProgress?: (stage: string, fraction: number) => void;
}

export interface OpenFiles extends Omit<FixedRows, "calibrationOf"> {
  table: Table;
  /** The rows behind each of the baselines. */
  references: Map<Profile, BaselineRows>;
  /** What is not judged because its role was not named. */
  unnamed: Finding[];
}

/** A timeline of the later file. `calibrate` is called once for each baseline that is used. */
export function fileTimeline(
  files: OpenFiles,
  slicing: Slicing,
  calibrate: (reference: BaselineRows) => Promise<Calibration>,
): SlicedTimeline {
  const known = new Map<Profile, Promise<Calibration>>();
  const calibrationOf = (profile: Profile): Promise<Calibration> =>
    entry(known, profile, () => calibrate(files.references.get(profile) as BaselineRows));
  return new SlicedTimeline({ ...files, calibrationOf }, slicing);
}

async function profileOf(database: Database, reference: Table, settings: ModelConfig): Promise<Profile> {
  assertUsableBaseline(reference.name, reference.rows, [...reference.fields.keys()], settings.columns);
  return profileTable(database, reference, settings);
}

/** A role that the later rows lack turns off only what needs it. */
async function fitted(
  database: Database,
  profile: Profile,
  { table: later, labelled }: Pick<OpenFiles, "table" | "labelled">,
  settings: ModelConfig,
): Promise<Profile> {
  const header = [...later.fields.keys()];
  const has = (name: string | undefined): boolean =>
    name !== undefined && (later.fields.has(name) || partsOfRole(header, name).length > 0);
  const present = ({ name, derived }: Pick<Column, "name" | "derived">): boolean =>
    has(derived?.from ?? name);
  if (later.rows > 0 && ![...profile.plan.columns, ...(profile.plan.embeddings ?? [])].some(present)) {
    throw new InputError(`${later.name} has none of the reference's monitored columns.`);
  }
  const { timestamp, prediction, score } = settings.columns;
  const ages = profile.plan.columns.filter(({ derived }) => derived?.measure === "age" && !has(timestamp));
  const why = `it is watched by its age, which needs times that ${later.name} lacks`;
  const unwatched = [...(profile.plan.unwatched ?? []), ...ages.map(({ name }) => ({ name, why }))];
  const columns = profile.plan.columns.filter(
    (column) => (column.role === "feature" || present(column)) && !ages.includes(column),
  );
  const isScored = profile.outcomes !== undefined && profile.outcomes.plan.task.kind !== "none";
  const judged =
    labelled ?? (groupingsOf(settings).length > 0 ? tableSource(later, settings.columns) : undefined);
  const given = { known: isScored ? undefined : profile.outcomes, labelled: labelled !== undefined };
  const outcomes =
    isScored && (has(prediction) || has(score))
      ? profile.outcomes
      : judged && (await guessedOutcomes(database, judged, settings, given));
  return { ...profile, outcomes, plan: { ...profile.plan, columns, unwatched } };
}

/** Reads both files, profiles the reference, and frees everything once `work` is done. */
export async function withFiles<T>(
  engine: EmbeddedEngine,
  job: FileJob,
  work: (files: OpenFiles) => Promise<T>,
): Promise<T> {
  if ([job.reference, job.current, job.labels].filter((path) => path === "-").length > 1)
    throw new InputError("Only one file can come from standard input.");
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
  let profiled: Promise<unknown> | undefined;
  try {
    const named = job.settings.columns;
    const labels = job.labels === undefined ? undefined : findLabels(await read(job.labels, 0, 0), named);
    const roles = labels ? { ...named, label: named.label ?? labels.column } : named;
    const settings = { ...job.settings, columns: roles };
    const roleNames = Object.values(roles).flatMap((names) => names ?? []);
    const reference = alignHeaders(await read(job.reference, 0, 0.1), roleNames);
    // While the later file loads. A fault in that file, or in the roles, is still the one that is told.
    const profiling = profileOf(database, reference, settings);
    profiled = profiling.catch(() => undefined);
    const table = alignHeaders(await read(job.current, 0.1, 0.6), [...reference.fields.keys(), ...roleNames]);
    // A role that one file lacks is fine; one that neither has is a slip.
    const headers = [reference, table].flatMap(({ fields }) => [...fields.keys()]);
    if (labels) headers.push(labels.column);
    const slips = unknownRoles([...new Set(headers)], roles);
    if (slips.length > 0) throw new InputError(slips.join("\n"));

    job.onProgress?.("Profiling the reference", 0.6);
    const labelled = await labelledRows(database, table, roles, labels, job.onNote);
    const baseline = await fitted(database, await profiling, { table, labelled }, settings);
    for (const note of unfairBaselineNotes(baseline, settings.fairness)) job.onNote?.(note);
    const tellsErrors = ({ fields }: Table): boolean => roles.error !== undefined && fields.has(roles.error);
    const behind = (profile: Profile, rows: Table): [Profile, BaselineRows] => [
      profile,
      { database, profile, source: tableSource(rows, roles), tellsErrors: tellsErrors(rows) },
    ];
    const references = new Map([behind(baseline, reference)]);
    const versionBaselines = new Map<string, Profile>();
    for (const [version, own] of roles.version === undefined ? [] : Object.entries(job.settings.versions)) {
      const rows = alignHeaders(await read(own.baseline, 0.7, 0.7), [...table.fields.keys(), ...roleNames]);
      const profile = await fitted(
        database,
        await profileOf(database, rows, settings),
        { table, labelled },
        settings,
      );
      versionBaselines.set(version, profile);
      references.set(...behind(profile, rows));
    }
    return await work({
      database,
      baseline,
      versionBaselines,
      references,
      unnamed: await unnamedRoles(database, table, roles),
      tellsErrors: tellsErrors(table),
      table,
      labelled,
      source: tableSource(table, roles),
    });
  } finally {
    await profiled;
    for (const table of staged) await table.drop();
    await engine.disconnect(database);
  }
}
