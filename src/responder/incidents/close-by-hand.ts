import type { Alert } from "../../alerting/alert.js";
import type { Command } from "../actions/command.js";
import { expireOverdue } from "../actions/verify.js";
import { retainFallback } from "../policy/fallback.js";
import type { StateDraft } from "../state.js";
import { endAlerts } from "./apply-feedback.js";

/**
 * Closes an incident and resolves its alerts. Nobody has said that the data is sound, so nothing is learned, and
 * its fallback serves until a person restores it. If the trouble lasts, a new incident opens.
 */
export function closeByHand(
  draft: StateDraft,
  { incident: id, actor, note }: Command & { type: "close" },
  alerts: Alert[],
): Alert[] {
  if (!draft.openIncidents.some((each) => each.id === id)) return alerts;
  draft.updateIncident(id, { closed_at: draft.context.now });
  const fallback = retainFallback(draft) ? undefined : draft.deployment.fallback;
  const stays = fallback?.incident === id;
  if (stays) draft.deployment = { ...draft.deployment, fallback: { ...fallback, incident: null } };
  const said = `by ${actor}${note ? `: ${note}` : "."}${stays ? " Its fallback serves until a person restores it." : ""}`;
  draft.record(id, { type: "closed", actor, text: `Closed ${said}` });
  draft.updates.push({ text: `The incident was closed ${said}`, incident: id });
  expireOverdue(draft);
  return endAlerts(draft, alerts, `closed by ${actor}`);
}
