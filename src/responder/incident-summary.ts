import type { Alert } from "../alerting/alert.js";
import type { IncidentSummaries, IncidentSummary } from "../alerting/notification.js";
import { type Action, describeIntent } from "./actions/action.js";
import { holdsAlert, type Incident, openIncidentsOf } from "./incidents/incident.js";
import type { ResponderState } from "./state.js";

/** An incident lets go of an alert's id when it resolves, so after that it is known by its check and its time. */
export function wasPartOf(incident: Incident, alert: Alert): boolean {
  const { created_at, closed_at, detectors, subjects, alerts } = incident;
  const { id, detector, subject, fired_at, resolved_at } = alert;
  if (alerts?.includes(id)) return true;
  if (fired_at === null || fired_at > (closed_at ?? fired_at)) return false;
  return (
    (resolved_at ?? created_at) >= created_at && detectors.includes(detector) && subjects.includes(subject)
  );
}

/** Every proposal is told with every incident, because the thread that is open carries them all. */
function tell(incident: Incident | undefined, actions: readonly Action[]): IncidentSummary {
  const done = actions
    .filter(({ status }) => status !== "expired" && status !== "refused")
    .filter((action) => action.incident === incident?.id || action.status === "proposed")
    .map(
      (action) =>
        `${describeIntent(action)}: ${action.status === "proposed" ? `awaits approval as ${action.id}` : action.status}`,
    );
  const proposals = actions
    .filter(({ status }) => status === "proposed")
    .map((action) => ({ id: action.id, summary: describeIntent(action) }));
  return {
    incident: incident?.id ?? null,
    cause: incident?.evidence[0] ?? null,
    diagnosis: incident?.diagnosis,
    done,
    proposals,
  };
}

/** What messages say of each alert's incident, and otherwise of the one with the deepest cause. */
export function summaryOf({ incidents, actions }: ResponderState, now: number): IncidentSummaries {
  const open = openIncidentsOf(incidents);
  const about = (alert: Alert): IncidentSummary | undefined => {
    const incident =
      alert.state === "resolved"
        ? incidents.findLast((each) => wasPartOf(each, alert))
        : open.find((each) => holdsAlert(each, alert));
    return incident && tell(incident, actions);
  };
  const ofIncident = (id: string | null): IncidentSummary =>
    tell(
      incidents.find((each) => each.id === id),
      actions,
    );
  const deepest = open[0] ?? incidents.findLast(({ closed_at }) => closed_at === now);
  return { ...tell(deepest, actions), about, ofIncident };
}
