import { settingsOf } from "../baselines/baselines.js";
import { groupBy } from "../common/collections.js";
import type { KeyedMutex } from "../common/keyed-mutex.js";
import type { Config } from "../config/schema.js";
import { applyCommands, loadModelState, type ModelState } from "../evaluation/step.js";
import { COMMANDS, type Command } from "../responder/actions/command.js";
import { FEEDBACK, type Feedback } from "../responder/incidents/feedback.js";
import { INCIDENTS } from "../responder/incidents/incident.js";
import type { Database } from "../store/db/database.js";
import { loadKinds, loadState, saveState } from "../store/repos/state.js";

export interface CommandParts {
  database: Database;
  config: Config;
  mutex: KeyedMutex;
  owns(model: string): boolean;
  /** Hears what the responder did, once it is stored. */
  onUpdates(model: string, updates: string[]): void;
}

/** Feedback may be about an incident that is too old to be in the model's state. */
async function withJudgedIncidents(
  database: Database,
  state: ModelState,
  commands: readonly Command[],
): Promise<{ state: ModelState; feedback: Feedback[] }> {
  const ids = commands.flatMap((command) => (command.type === "feedback" ? command.incident : []));
  if (ids.length === 0) return { state, feedback: [] };
  const { responder } = state;
  const models = [responder.deployment.model];
  const [named, feedback] = await loadKinds(
    database,
    [INCIDENTS, { models, having: { id: ids } }],
    [FEEDBACK, { models, having: { incident: ids } }],
  );
  const older = named.filter(({ id }) => !responder.incidents.some((each) => each.id === id)).reverse();
  const incidents = [...older, ...responder.incidents];
  return { state: { ...state, responder: { ...responder, incidents } }, feedback };
}

/** Applies the stored commands of this process's models, oldest first. */
export async function applyStoredCommands(
  { database, config, mutex, owns, onUpdates }: CommandParts,
  now: number,
): Promise<void> {
  const waiting = (await loadState(database, COMMANDS, { open: true })).reverse();
  const failures: unknown[] = [];
  for (const [model, commands] of groupBy(waiting, (command) => command.model)) {
    if (!owns(model)) continue;
    await mutex
      .run(model, async () => {
        const settings = settingsOf(config, model);
        const recent = await loadModelState(database, model, settings, now);
        const { state, feedback } = await withJudgedIncidents(database, recent, commands);
        const step = applyCommands(state, commands, { model, settings, routing: config, now }, feedback);
        if (!owns(model)) return;
        await saveState(database, step.changes);
        onUpdates(model, step.updates);
      })
      .catch((error: unknown) => failures.push(error));
  }
  // Last, so that one model's trouble holds up no other's commands.
  if (failures.length > 0) throw failures[0];
}
