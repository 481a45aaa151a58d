import { ALERTS, type Alert } from "../alerting/alert.js";
import { DELIVERIES, toDelivery } from "../alerting/delivery.js";
import { loadMuting, SILENCES } from "../alerting/muting.js";
import { NO_INCIDENT_SUMMARY } from "../alerting/notification.js";
import { retired } from "../alerting/state-machine.js";
import { advanceThreads, type ModelAlertState, THREADS, type Thread } from "../alerting/threads.js";
import { settingsOf } from "../baselines/baselines.js";
import { groupBy } from "../common/collections.js";
import type { KeyedMutex } from "../common/keyed-mutex.js";
import type { ModelConfig } from "../config/model.js";
import type { Config } from "../config/schema.js";
import { loadModelState, type ModelState } from "../evaluation/step.js";
import { ACTIONS } from "../responder/actions/action.js";
import { endAction } from "../responder/actions/lifecycle.js";
import { summaryOf } from "../responder/incident-summary.js";
import { INCIDENTS } from "../responder/incidents/incident.js";
import { StateDraft } from "../responder/state.js";
import type { Database } from "../store/db/database.js";
import { type Change, changes, loadKinds, loadState, saveState } from "../store/repos/state.js";

export interface MaintenanceParts {
  database: Database;
  config: Config;
  mutex: KeyedMutex;
  owns(model: string): boolean;
  /** Models that are evaluated although the config does not name them. */
  unconfigured(): Promise<string[]>;
}

type AlertRecords = Pick<ModelAlertState, "muting" | "story"> & { alerts: Alert[]; threads: Thread[] };

function changesFor(
  config: Config,
  model: string,
  standing: AlertRecords,
  gone: boolean,
  now: number,
): Change[] {
  const closed = gone ? standing.alerts.map((alert) => retired(alert, now)) : [];
  const { threads, notifications } = advanceThreads(
    standing.threads,
    {
      ...standing,
      model,
      settings: settingsOf(config, model),
      now,
      alerts: gone ? closed : standing.alerts,
      updates: [],
      replayed: false,
    },
    config,
  );
  return [
    ...changes(ALERTS, closed),
    ...changes(THREADS, threads),
    ...changes(DELIVERIES, notifications.map(toDelivery)),
  ];
}

/** An action that is starting is left to reach its targets first. */
const AWAITING_EVALUATION = ["proposed", "taken"];

/** Ends what only an evaluation could have ended. Traffic stays where it is: moving it unwatched is unsafe. */
function abandon({ responder, pause, alerts }: ModelState, settings: ModelConfig, now: number): Change[] {
  const draft = new StateDraft(responder, { settings, now, pause, alerts, rehearsal: false });
  for (const action of draft.actions.filter(({ status }) => AWAITING_EVALUATION.includes(status)))
    endAction(draft, action, "expired", "The model is no longer monitored.");
  const { openIncidents, deployment } = draft;
  const route = deployment.fallback ? " Its fallback serves until a person restores it." : "";
  for (const { id } of openIncidents) {
    draft.record(id, { type: "closed", text: `Closed: the model is no longer monitored.${route}` });
    draft.updateIncident(id, { closed_at: now });
  }
  if (deployment.fallback?.incident)
    draft.deployment = { ...deployment, fallback: { ...deployment.fallback, incident: null } };
  return draft.changes;
}

/** Resolves a model's alerts and tells its channels, before its records are removed. */
export async function retireModel(
  database: Database,
  config: Config,
  model: string,
  now: number,
): Promise<void> {
  const state = await loadModelState(database, model, settingsOf(config, model), now);
  await saveState(
    database,
    changesFor(config, model, { ...state, story: summaryOf(state.responder, now) }, true, now),
  );
}

/** The models with an open incident, or an action that awaits an evaluation. */
async function unsettledModels(database: Database): Promise<Set<string>> {
  const [incidents, actions] = await loadKinds(
    database,
    [INCIDENTS, { open: true }],
    [ACTIONS, { open: true, having: { status: AWAITING_EVALUATION } }],
  );
  return new Set([...incidents, ...actions].map(({ model }) => model));
}

/**
 * Does what cannot wait for a model's next evaluation: passes on acknowledgements, reminders and news
 * that was gathered or silenced, and closes what belongs to a model or channel that has gone.
 * Returns whether there was anything to do.
 */
export async function maintainAlerts(parts: MaintenanceParts, now: number): Promise<boolean> {
  const { database, config, mutex, owns } = parts;
  const open = await loadState(database, ALERTS, { open: true });
  const muting = await loadMuting(database, open);
  const lapsed = muting.silences
    .filter(({ model, ends_at }) => ends_at <= now && owns(model))
    .map((silence) => ({ ...silence, over: true }));
  if (lapsed.length > 0) await saveState(database, changes(SILENCES, lapsed));
  const unsettled = await unsettledModels(database);
  const alertsOf = groupBy(open, (alert) => alert.model);
  const models = [...new Set([...alertsOf.keys(), ...unsettled])];
  if (models.length === 0) return false;

  const threads = groupBy(await loadState(database, THREADS, { open: true }), ({ model }) => model);
  const strangers = models.some((model) => !Object.hasOwn(config.models, model));
  const watched = new Set([...Object.keys(config.models), ...(strangers ? await parts.unconfigured() : [])]);
  let changed = false;
  for (const model of models.filter(owns)) {
    const [alerts, gone] = [alertsOf.get(model) ?? [], !watched.has(model)];
    const decide = (standing: AlertRecords): Change[] => changesFor(config, model, standing, gone, now);
    // One reading of the whole fleet shows who needs anything; only those are read again, in their turn.
    const glance = { alerts, threads: threads.get(model) ?? [], muting, story: NO_INCIDENT_SUMMARY };
    if (decide(glance).length === 0 && !(gone && unsettled.has(model))) continue;
    changed = true;
    await mutex.run(model, async () => {
      const settings = settingsOf(config, model);
      const state = await loadModelState(database, model, settings, now);
      const told = decide({ ...state, story: summaryOf(state.responder, now) });
      if (owns(model)) await saveState(database, [...told, ...(gone ? abandon(state, settings, now) : [])]);
    });
  }
  return changed;
}
