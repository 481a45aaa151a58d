import type { ActionType } from "../../config/action-types.js";
import type { Concern } from "../../detectors/detector.js";
import { firingAlerts } from "../evaluated-window.js";
import type { StateDraft } from "../state.js";
import type { Cause } from "./cause.js";
import { concernOf } from "./diagnosis.js";
import { type Incident, RESPONDER } from "./incident.js";

const CONCERNS_OF_FAULTS: Concern[] = ["feed", "quality", "serving"];

/** What the incident's actions were for, as one cause that has the incident's id. */
function causeOf({ actions, deployment, context }: StateDraft, incident: Incident): Cause[] {
  const own = actions.filter((each) => each.incident === incident.id && each.actor === RESPONDER);
  const fellBack = deployment.fallback?.incident === incident.id;
  const last = own.findLast(({ type }) => type !== "promote" && type !== "restore");
  const remedy: ActionType | undefined = fellBack ? "fallback" : last?.type;
  if (remedy === undefined) return [];
  const version = incident.culprit ?? deployment.champion ?? "";
  const alerts = firingAlerts(context).filter((alert) => alert.version === version || alert.version === "");
  const faults = alerts.filter((alert) => CONCERNS_OF_FAULTS.includes(concernOf(alert)));
  const signs = remedy !== "retrain" && faults.length > 0 ? faults : alerts;
  return [
    {
      id: incident.id,
      diagnosis: incident.diagnosis,
      version: signs.some((alert) => alert.version === version) ? version : "",
      signs: signs.map(({ detector, subject }) => ({ detector, subject, faults: [] })),
      remedies: [remedy],
      since: incident.created_at,
      clear_since: null,
      ended_at: null,
    },
  ];
}

/** An incident that 0.1.0 left open names neither its alerts nor its causes. This gives it both. */
export function upgradeIncidents(draft: StateDraft): void {
  for (const incident of draft.openIncidents.filter(({ causes }) => causes === undefined)) {
    const alerts = firingAlerts(draft.context).map(({ id }) => id);
    const causes = causeOf(draft, incident);
    draft.updateIncident(incident.id, { alerts, causes });
    for (const action of causes.length > 0 ? draft.actions : []) {
      const ofCanary = action.type === "promote" || draft.trialEndedBy(action);
      if (action.incident === incident.id && action.actor === RESPONDER && !ofCanary)
        draft.putAction({ ...action, cause: incident.id });
    }
  }
}
