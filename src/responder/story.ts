import type { Story } from "../alerting/notification.js";
import { describeIntent } from "./actions/action.js";
import { openIncidentsOf } from "./incidents/incident.js";
import type { ResponderState } from "./ledger.js";

/** What messages say of the deepest cause, and of what was done about it. */
export function storyOf({ incidents, actions }: ResponderState, now: number): Story {
  const incident = openIncidentsOf(incidents)[0] ?? incidents.findLast(({ closed_at }) => closed_at === now);
  if (!incident) return { incident: null, cause: null, done: [] };
  const done = actions
    .filter(({ status }) => status !== "expired" && status !== "refused")
    .filter((action) => action.incident === incident.id || action.status === "proposed")
    .map(
      (action) =>
        `${describeIntent(action)}: ${action.status === "proposed" ? `awaits approval as ${action.id}` : action.status}`,
    );
  return { incident: incident.id, cause: incident.evidence[0] ?? null, done };
}
