import { groupBy } from "../common/collections.js";
import type { Turns } from "../common/turns.js";
import type { Config } from "../config/schema.js";
import { COMMANDS } from "../responder/command.js";
import type { Database } from "../store/database.js";
import { loadState, saveState } from "../store/state.js";
import { settingsOf } from "./baselines.js";
import { loadModelState, obeyCommands } from "./step.js";

export interface CommandParts {
  database: Database;
  config: Config;
  turns: Turns;
  owns(model: string): boolean;
  /** Hears what the responder did, once it is stored. */
  onUpdates(model: string, updates: string[]): void;
}

/** Obeys the stored commands of this process's models, oldest first. */
export async function obeyWaiting(
  { database, config, turns, owns, onUpdates }: CommandParts,
  now: number,
): Promise<void> {
  const waiting = (await loadState(database, COMMANDS, { open: true })).reverse();
  const failures: unknown[] = [];
  for (const [model, commands] of groupBy(waiting, (command) => command.model)) {
    if (!owns(model)) continue;
    await turns
      .take(model, async () => {
        const settings = settingsOf(config, model);
        const state = await loadModelState(database, model, settings, now);
        const step = obeyCommands(state, commands, { model, settings, routing: config, now });
        if (!owns(model)) return;
        await saveState(database, step.changes);
        onUpdates(model, step.updates);
      })
      .catch((error: unknown) => failures.push(error));
  }
  // Last, so that one model's trouble holds up no other's commands.
  if (failures.length > 0) throw failures[0];
}
