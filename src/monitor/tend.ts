import { ALERTS, type Alert } from "../alerting/alert.js";
import { DELIVERIES, toDelivery } from "../alerting/delivery.js";
import { retired } from "../alerting/machine.js";
import { loadMuting, SILENCES } from "../alerting/muting.js";
import { NO_STORY } from "../alerting/notification.js";
import { advanceThreads, type Situation, THREADS, type Thread } from "../alerting/threads.js";
import { groupBy } from "../common/collections.js";
import type { Config } from "../config/schema.js";
import { storyOf } from "../responder/respond.js";
import type { Database } from "../store/database.js";
import { type Change, changes, loadState, saveState } from "../store/state.js";
import { settingsOf } from "./baselines.js";
import { loadModelState } from "./step.js";
import type { Turns } from "./turns.js";

export interface TendParts {
  database: Database;
  config: Config;
  turns: Turns;
  owns(model: string): boolean;
  /** Models that are evaluated although the config does not name them. */
  unconfigured(): Promise<string[]>;
}

type Standing = Pick<Situation, "muting" | "story"> & { alerts: Alert[]; threads: Thread[] };

function changesFor(config: Config, model: string, standing: Standing, gone: boolean, now: number): Change[] {
  const closed = gone ? standing.alerts.map((alert) => retired(alert, now)) : [];
  const { threads, notifications } = advanceThreads(
    standing.threads,
    {
      ...{ ...standing, model, settings: settingsOf(config, model), now },
      ...{ alerts: gone ? closed : standing.alerts, updates: [], replayed: false },
    },
    config,
  );
  return [
    ...changes(ALERTS, closed),
    ...changes(THREADS, threads),
    ...changes(DELIVERIES, notifications.map(toDelivery)),
  ];
}

/**
 * Does what cannot wait for a model's next evaluation: passes on acknowledgements, reminders and news
 * that was gathered or silenced, and closes what belongs to a model or channel that has gone.
 * Returns whether there was anything to do.
 */
export async function tend(parts: TendParts, now: number): Promise<boolean> {
  const { database, config, turns, owns } = parts;
  const open = await loadState(database, ALERTS, { open: true });
  const muting = await loadMuting(database, open);
  const lapsed = muting.silences
    .filter(({ model, ends_at }) => ends_at <= now && owns(model))
    .map((silence) => ({ ...silence, over: true }));
  if (lapsed.length > 0) await saveState(database, changes(SILENCES, lapsed));
  if (open.length === 0) return false;

  const threads = groupBy(await loadState(database, THREADS, { open: true }), ({ model }) => model);
  const strangers = open.some(({ model }) => !Object.hasOwn(config.models, model));
  const watched = new Set([...Object.keys(config.models), ...(strangers ? await parts.unconfigured() : [])]);
  let changed = false;
  for (const [model, alerts] of groupBy(open, (alert) => alert.model)) {
    const decide = (standing: Standing): Change[] =>
      changesFor(config, model, standing, !watched.has(model), now);
    // One reading of the whole fleet shows who needs anything; only those are read again, in their turn.
    const glance = { alerts, threads: threads.get(model) ?? [], muting, story: NO_STORY };
    if (!owns(model) || decide(glance).length === 0) continue;
    changed = true;
    await turns.take(model, async () => {
      const state = await loadModelState(database, model, settingsOf(config, model), now);
      if (owns(model)) await saveState(database, decide({ ...state, story: storyOf(state.responder, now) }));
    });
  }
  return changed;
}
