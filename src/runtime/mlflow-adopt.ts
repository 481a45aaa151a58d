import { randomUUID } from "node:crypto";
import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { DeliveryError } from "../alerting/delivery.js";
import { describeRegistration } from "../audit/baselines.js";
import { auditChanges } from "../audit/changes.js";
import type { AuditEntry } from "../audit/entry.js";
import { digest } from "../common/digest.js";
import { InputError } from "../common/errors.js";
import type { FollowConfig } from "../config/mlflow.js";
import { describeVersion, type Holder, holderOf } from "../mlflow/model-version.js";
import { FOLLOWED_VERSIONS, type FollowedVersion } from "../mlflow/records.js";
import type { Tracking } from "../mlflow/tracking.js";
import { assertAllowed, findTrainingData } from "../mlflow/training-data.js";
import { COMMANDS, type Command } from "../responder/actions/command.js";
import { type Baseline, listBaselines, saveBaseline } from "../store/repos/baselines.js";
import { changes, loadState, saveState } from "../store/repos/state.js";
import type { WatchParts } from "./parts.js";

const ACTOR = "mlflow";

function entryFor(baseline: Baseline, note: string): AuditEntry {
  const { model, version, registered_at } = baseline;
  return {
    id: digest("baseline", model, registered_at),
    model,
    created_at: registered_at,
    type: "release",
    actor: ACTOR,
    target: version || null,
    incident: null,
    note,
    ...describeRegistration(baseline),
  };
}

/** Takes a version's signature, lineage and baseline. Its record is saved last, so a crash repeats the work. */
async function learn(
  { store, baselines, log }: WatchParts,
  model: string,
  config: FollowConfig,
  tracking: Tracking,
  holder: Holder,
): Promise<FollowedVersion> {
  const folder = await mkdtemp(join(tmpdir(), "driftwarden-mlflow-"));
  try {
    const { name, version } = holder;
    const described = await describeVersion(tracking, holder, folder);
    const { run, experiment, inputs, lineage } = described;
    const data = await findTrainingData(tracking, described, config.baseline_artifact, folder);
    assertAllowed(data, config.data_sets);
    const now = Date.now();
    const file = { model, version, path: data.path, name: data.name, origin: "api", roles: {} } as const;
    const { baseline, notes } = await baselines.register(file, now);
    for (const note of notes) log.warn({ model, version }, note);
    if (inputs.length === 0)
      log.warn({ model, version }, "its signature names no columns, so its events are not checked");
    const stamp = { model, created_at: now };
    const record = { ...stamp, id: version, name, version, run, experiment, inputs, current: false };
    const release: Command = {
      ...stamp,
      id: randomUUID(),
      type: "release",
      action: "",
      version,
      stage: null,
      lineage: { ...lineage, data_hash: lineage.data_hash ?? baseline.sha256 },
      actor: ACTOR,
      note: "",
      obeyed: false,
    };
    await saveState(store.queries, [
      ...changes(FOLLOWED_VERSIONS, [record]),
      ...changes(COMMANDS, [release]),
      ...auditChanges([entryFor(baseline, `From the run ${run}.`)]),
    ]);
    return record;
  } catch (error) {
    // The registry has answered, so this is no mere outage: a promoted version is going unwatched.
    if (error instanceof DeliveryError && !error.advice.permanent)
      throw new InputError(`version ${holder.version} cannot be fetched: ${error.message}`);
    throw error;
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}

/** Makes a version's baseline the model's, unless it has those rows already. */
async function shareBaseline({ store }: WatchParts, model: string, version: string): Promise<Baseline[]> {
  const all = await listBaselines(store.uploads, model);
  const [own, shared] = [version, ""].map((name) => all.find((each) => each.version === name));
  if (!own || own.content === shared?.content) return [];
  const registered_at = Math.max(Date.now(), (all[0]?.registered_at ?? 0) + 1);
  const baseline: Baseline = { ...own, version: "", origin: "api", registered_at };
  await saveBaseline(store.uploads, baseline);
  return [baseline];
}

/** Asks the registry which version is promoted, and takes it up if it is news. */
export async function adoptPromoted(
  parts: WatchParts,
  model: string,
  config: FollowConfig,
  tracking: Tracking,
): Promise<void> {
  const { store, log } = parts;
  const holder = await holderOf(tracking, config.model);
  const { name, version } = holder;
  const known = await loadState(store.queries, FOLLOWED_VERSIONS, { models: [model] });
  const record =
    known.find((each) => each.name === name && each.version === version) ??
    (await learn(parts, model, config, tracking, holder));
  if (record.current || holder.standsIn) return;
  const shared = await shareBaseline(parts, model, version);
  const replaced = known.filter(({ id, current }) => current && id !== record.id);
  await saveState(store.queries, [
    ...changes(FOLLOWED_VERSIONS, [
      ...replaced.map((each) => ({ ...each, current: false })),
      { ...record, current: true },
    ]),
    ...auditChanges(shared.map((each) => entryFor(each, `${config.model} is version ${version}.`))),
  ]);
  log.info({ model, version }, "following the version promoted in MLflow");
}
