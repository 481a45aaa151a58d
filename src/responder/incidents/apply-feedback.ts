import type { Alert } from "../../alerting/alert.js";
import { describeFeedback, VERDICT_WORDS } from "../../common/feedback-text.js";
import type { Command } from "../actions/command.js";
import { newAction, start } from "../actions/lifecycle.js";
import { expireOverdue } from "../actions/verify.js";
import type { Ledger } from "../ledger.js";
import { retainFallback } from "../policy/fallback.js";
import { intentFor } from "../policy/remedies.js";
import { escalations } from "./escalation.js";
import { dismisses, FEEDBACK, type Feedback } from "./feedback.js";
import { holdsAlert, INCIDENTS, type Incident, RESPONDER } from "./incident.js";

export type FeedbackCommand = Command & { type: "feedback" };

/** What feedback changes apart from the ledger. A record that it leaves alone stays the same object. */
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
function closeIncident(ledger: Ledger, { id }: Incident, feedback: Feedback): void {
  const { actor, verdict } = feedback;
  const { setting } = ledger;
  const why = `${actor} marked the incident as ${VERDICT_WORDS[verdict]}.`;
  ledger.updateIncident(id, { closed_at: setting.now });
  if (!retainFallback(ledger) && ledger.deployment.fallback?.incident === id) {
    const intent = intentFor("restore", why, null, ledger.deployment, setting.settings.responder);
    start(ledger, newAction(ledger, intent, feedback.id, actor), actor);
  }
  ledger.record(id, { type: "closed", actor, text: `Closed: ${why}` });
  expireOverdue(ledger);
}

/** Alerts that another incident holds go on. The responder's own end only if their cause has. */
function endAlerts(ledger: Ledger, alerts: readonly Alert[], resolution: string): Alert[] {
  const answered = escalations(ledger, alerts).flatMap(({ status, subject }) =>
    status === "ok" ? subject : [],
  );
  return alerts.map((alert): Alert => {
    if (alert.detector === RESPONDER && !answered.includes(alert.subject)) return alert;
    if (ledger.openIncidents.some((incident) => holdsAlert(incident, alert))) return alert;
    if (alert.state === "pending") return { ...alert, state: "dropped" };
    if (alert.state !== "firing") return alert;
    return { ...alert, state: "resolved", resolved_at: ledger.setting.now, resolution };
  });
}

/** Undoes the verdict that stands on an incident, then records and acts on the new one, if there is one. */
export function applyFeedback(ledger: Ledger, command: FeedbackCommand, before: Judged): Judged {
  const { now } = ledger.setting;
  const { actor, verdict } = command;
  const earlier = before.feedback.find((each) => each.incident === command.incident && FEEDBACK.isOpen(each));
  const feedback = before.feedback.map((each) =>
    each === earlier ? { ...each, undone_at: now, undone_by: actor } : each,
  );
  // A verdict outlives its incident, and can still be undone then.
  const incident = ledger.incidents.find(({ id }) => id === command.incident);
  if (!incident) return { ...before, feedback };
  if (earlier) {
    const text = `No longer marked as ${VERDICT_WORDS[earlier.verdict]}.`;
    ledger.record(incident.id, { type: "feedback", actor, text });
    ledger.updateIncident(incident.id, { feedback: null });
  }
  if (verdict === null) return { ...before, feedback };

  const given = newFeedback(incident, command, verdict, before, now);
  const said = describeFeedback(given);
  ledger.record(incident.id, { type: "feedback", actor, text: `Marked ${said}` });
  ledger.updateIncident(incident.id, { feedback: given });
  const after = { ...before, feedback: [...feedback, given] };
  if (!INCIDENTS.isOpen(incident)) return after;
  ledger.updates.push({ text: `The incident was marked ${said}`, incident: command.incident });
  if (!dismisses(given)) return after;
  closeIncident(ledger, incident, given);
  return { ...after, alerts: endAlerts(ledger, before.alerts, `marked ${said}`) };
}
