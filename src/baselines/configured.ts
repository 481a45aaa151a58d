import { groupBy } from "../common/collections.js";
import { digest } from "../common/digest.js";
import { InputError, messageOf } from "../common/errors.js";
import type { Logger } from "../common/log.js";
import { MANIFEST } from "../common/manifest.js";
import type { ModelConfig } from "../config/model.js";
import type { Config } from "../config/schema.js";
import { hasBytes, revisionAt } from "../files/revision.js";
import type { Database } from "../store/db/database.js";
import { StoreUnavailable } from "../store/db/unavailable.js";
import { RuleError } from "../store/measure/rule-plan.js";
import { type Baseline, listBaselines } from "../store/repos/baselines.js";
import { changes, type Kind, loadState, type StateRecord, saveState } from "../store/repos/state.js";
import { encode } from "../summary/codec.js";
import type { BaselineFile, Baselines } from "./baselines.js";

/** A configured file as it was last read, so that a start need not read it again. Its id is the version. */
interface ReadFile extends StateRecord {
  /** A digest of all but the file that could change what comes of it. */
  inputs: string;
  revision: string;
  content: string;
  notes: string[];
}

const READ_FILES: Kind<ReadFile> = { name: "baseline_file", isOpen: () => true };

function inModel(model: string, error: RuleError): InputError {
  return new InputError(`In models.${model}.rules:\n${error.message}`);
}

function filesOf(model: string, { sources, baseline, versions }: ModelConfig): BaselineFile[] {
  const named = [["", { baseline: sources.baseline ?? baseline }] as const, ...Object.entries(versions)];
  return named.flatMap(([version, { baseline: path }]) =>
    path === undefined ? [] : { model, version, path, origin: "config", roles: {} },
  );
}

/** Registers a file, unless it is as it was. Gives the notes on it, and what to remember if that has changed. */
async function register(
  baselines: Baselines,
  file: BaselineFile,
  settings: ModelConfig,
  before: { read: ReadFile | undefined; baseline: Baseline | undefined },
): Promise<{ notes: string[]; wasRead: boolean; record?: ReadFile | undefined }> {
  const { model, version, path } = file;
  const inputs = digest(MANIFEST.version, encode(settings));
  // Taken first, so that a change during the read is seen the next time.
  const revision = typeof path === "string" ? await revisionAt(path) : undefined;
  const { read, baseline } = before;
  if (revision !== undefined && read?.inputs === inputs && read.content === baseline?.content) {
    if (read.revision === revision) return { notes: read.notes, wasRead: false };
    // A new container has the same bytes in a new file.
    if (await hasBytes(String(path), baseline.sha256))
      return { notes: read.notes, wasRead: false, record: { ...read, revision } };
  }
  const now = Date.now();
  const {
    notes,
    baseline: { content },
  } = await baselines.register(file, now);
  const record =
    revision === undefined
      ? undefined
      : { id: version, model, created_at: now, inputs, revision, content, notes };
  return { notes, wasRead: true, record };
}

/**
 * Registers the baselines that the config names, and returns each model's problem. One bad file does
 * not keep the other models from being watched; if all are bad, there is nothing to start for.
 */
export async function registerConfigured(
  database: Database,
  baselines: Baselines,
  config: Config,
  log: Logger,
): Promise<Map<string, string>> {
  const stored = groupBy(await listBaselines(database), ({ model }) => model);
  const known = groupBy(await loadState(database, READ_FILES), ({ model }) => model);
  const problems = new Map<string, string>();
  const records: ReadFile[] = [];
  for (const [model, settings] of Object.entries(config.models)) {
    const files = filesOf(model, settings);
    let unchanged = 0;
    for (const file of files) {
      const { version } = file;
      try {
        const { notes, wasRead, record } = await register(baselines, file, settings, {
          read: known.get(model)?.find(({ id }) => id === version),
          baseline: stored.get(model)?.find((each) => each.version === version && each.origin === "config"),
        });
        if (!wasRead) unchanged++;
        if (record) records.push(record);
        for (const note of notes) log.warn({ model, version }, note);
      } catch (error) {
        if (error instanceof RuleError) throw inModel(model, error);
        // The file is not at fault, and a restart will do better.
        if (error instanceof StoreUnavailable) throw error;
        problems.set(model, `The baseline of ${model} cannot be used: ${messageOf(error)}`);
        log.error({ model, version, error: messageOf(error) }, "cannot register the baseline");
      }
    }
    // An unchanged file has unchanged settings, whose rules were checked when it was read.
    if (unchanged > 0) continue;
    await baselines.checkRules(model).catch((error: unknown) => {
      throw error instanceof RuleError ? inModel(model, error) : error;
    });
  }
  const lost = [...problems.keys()].filter((model) => !stored.has(model));
  if (lost.length > 0 && lost.length === Object.keys(config.models).length) {
    throw new InputError([...problems.values()].join("\n"));
  }
  await saveState(database, changes(READ_FILES, records));
  return problems;
}
