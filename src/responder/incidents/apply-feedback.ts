import type { Alert } from "../../alerting/alert.js";
import { describeFeedback, VERDICT_WORDS } from "../../common/feedback-text.js";
import type { Command } from "../actions/command.js";
import { newAction, startAction } from "../actions/lifecycle.js";
import { expireOverdue } from "../actions/verify.js";
import { retainFallback } from "../policy/fallback.js";
import { intentFor } from "../policy/remedies.js";
import type { StateDraft } from "../state.js";
import { escalations } from "./escalation.js";
import { dismisses, FEEDBACK, type Feedback } from "./feedback.js";
import { holdsAlert, INCIDENTS, type Incident, RESPONDER } from "./incident.js";

export type FeedbackCommand = Command & { type: "feedback" };

/** What feedback changes apart from the draft. A record that it leaves alone stays the same object. */
export interface Judged {
  alerts: Alert[];
  /** Of the incidents that commands name, undone verdicts included. */
  feedback: Feedback[];
}

function newFeedback(
  incident: Incident,
  { action: id, model, actor, note }: FeedbackCommand,
  verdict: Feedback["verdict"],
  { alerts, feedback }: Judged,
  now: number,
): Feedback {
  const span = { start: incident.began_at, end: incident.closed_at ?? now };
  // What is pending today has nothing to do with a closed incident. The verdict that closed it knows what was then.
  const pending = INCIDENTS.isOpen(incident)
    ? alerts.flatMap(({ state, detector, subject }) =>
        state === "pending" && detector !== RESPONDER ? subject : [],
      )
    : feedback.flatMap((each) =>
        each.incident === incident.id && each.span.end === span.end ? each.subjects : [],
      );
  return {
    id,
    model,
    created_at: now,
    incident: incident.id,
    verdict,
    note,
    actor,
    subjects: [...new Set([...incident.subjects, ...pending])],
    span,
    undone_at: null,
    undone_by: null,
  };
}

/** The person has said that nothing is wrong, so no cooldown or pause keeps traffic on the fallback. */
function closeIncident(draft: StateDraft, { id }: Incident, feedback: Feedback): void {
  const { actor, verdict } = feedback;
  const { context } = draft;
  const why = `${actor} marked the incident as ${VERDICT_WORDS[verdict]}.`;
  draft.updateIncident(id, { closed_at: context.now });
  if (!retainFallback(draft) && draft.deployment.fallback?.incident === id) {
    const intent = intentFor("restore", why, null, draft.deployment, context.settings.responder);
    startAction(draft, newAction(draft, intent, feedback.id, actor), actor);
  }
  draft.record(id, { type: "closed", actor, text: `Closed: ${why}` });
  expireOverdue(draft);
}

/** Alerts that another incident holds go on. The responder's own end only if their cause has. */
export function endAlerts(draft: StateDraft, alerts: readonly Alert[], resolution: string): Alert[] {
  const answered = escalations(draft, alerts).flatMap(({ status, subject }) =>
    status === "ok" ? subject : [],
  );
  return alerts.map((alert): Alert => {
    if (alert.detector === RESPONDER && !answered.includes(alert.subject)) return alert;
    if (draft.openIncidents.some((incident) => holdsAlert(incident, alert))) return alert;
    if (alert.state === "pending") return { ...alert, state: "dropped" };
    if (alert.state !== "firing") return alert;
    return { ...alert, state: "resolved", resolved_at: draft.context.now, resolution };
  });
}

/** Undoes the verdict that stands on an incident, then records and acts on the new one, if there is one. */
export function applyFeedback(draft: StateDraft, command: FeedbackCommand, before: Judged): Judged {
  const { now } = draft.context;
  const { actor, verdict } = command;
  const earlier = before.feedback.find((each) => each.incident === command.incident && FEEDBACK.isOpen(each));
  const feedback = before.feedback.map((each) =>
    each === earlier ? { ...each, undone_at: now, undone_by: actor } : each,
  );
  // A verdict outlives its incident, and can still be undone then.
  const incident = draft.incidents.find(({ id }) => id === command.incident);
  if (!incident) return { ...before, feedback };
  if (earlier) {
    const text = `No longer marked as ${VERDICT_WORDS[earlier.verdict]}.`;
    draft.record(incident.id, { type: "feedback", actor, text });
    draft.updateIncident(incident.id, { feedback: null });
  }
  if (verdict === null) return { ...before, feedback };

  const given = newFeedback(incident, command, verdict, before, now);
  const said = describeFeedback(given);
  draft.record(incident.id, { type: "feedback", actor, text: `Marked ${said}` });
  draft.updateIncident(incident.id, { feedback: given });
  const after = { ...before, feedback: [...feedback, given] };
  if (!INCIDENTS.isOpen(incident)) return after;
  draft.updates.push({ text: `The incident was marked ${said}`, incident: command.incident });
  if (!dismisses(given)) return after;
  closeIncident(draft, incident, given);
  return { ...after, alerts: endAlerts(draft, before.alerts, `marked ${said}`) };
}
