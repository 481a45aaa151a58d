import { DAY } from "../common/time.js";
import type { ResponderConfig } from "../config/responder.js";
import { RELEASES } from "../releases/release.js";
import { ACTIONS } from "../responder/actions/action.js";
import { DEPLOYMENTS, type Deployment, newDeployment } from "../responder/deployment.js";
import { INCIDENTS } from "../responder/incidents/incident.js";
import { newRetrainingLog, RETRAINING_LOGS } from "../responder/policy/retraining-log.js";
import type { ResponderState } from "../responder/state.js";
import type { Database } from "../store/db/database.js";
import { loadKinds, loadState } from "../store/repos/state.js";

/** An incident that opened this long before a training window could still have reached into it. */
const LONGEST_INCIDENT = 30 * DAY;

export async function loadDeployment(database: Database, model: string): Promise<Deployment> {
  const [deployment] = await loadState(database, DEPLOYMENTS, { models: [model] });
  return deployment ?? newDeployment(model);
}

/** All that is open, and what ended recently enough to count towards a cooldown, a cap or a clean range. */
export async function loadResponderState(
  database: Database,
  model: string,
  settings: ResponderConfig,
  now: number,
): Promise<ResponderState> {
  const cooldowns = Object.values(settings.actions).map(({ cooldown }) => cooldown);
  const openOrSince = now - LONGEST_INCIDENT - Math.max(settings.training_window, ...cooldowns);
  const models = [model];
  const [
    [deployment = newDeployment(model)],
    incidents,
    actions,
    releases,
    [retraining = newRetrainingLog(model)],
  ] = await loadKinds(
    database,
    [DEPLOYMENTS, { models }],
    [INCIDENTS, { models, openOrSince }],
    [ACTIONS, { models, openOrSince }],
    [RELEASES, { models }],
    [RETRAINING_LOGS, { models }],
  );
  return {
    deployment,
    incidents: incidents.reverse(),
    actions: actions.reverse(),
    releases: releases.reverse(),
    retraining,
  };
}
