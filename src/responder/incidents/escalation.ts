import type { Alert } from "../../alerting/alert.js";
import { maxBy } from "../../common/collections.js";
import type { Finding, Severity } from "../../common/finding.js";
import { DAY, iso } from "../../common/time.js";
import { type Action, describeFailure, describeIntent } from "../actions/action.js";
import { firingAlerts } from "../evaluated-window.js";
import { causesOfFallback } from "../policy/fallback.js";
import type { StateDraft } from "../state.js";
import { RESPONDER } from "./incident.js";

/** The subject of the alert that asks for an approval. */
export const APPROVAL = "approval";

/** A failure stands for a day, or until another of its sort is tried. One that an incident took up ends with it. */
function standingFailure({ actions, incidents, context }: StateDraft): Action | undefined {
  const started = actions.filter(({ started_at }) => started_at !== null).reverse();
  const latest = (retrains: boolean): Action | undefined =>
    maxBy(
      started.filter(({ type }) => (type === "retrain") === retrains),
      ({ started_at }) => started_at ?? 0,
    );
  return [latest(false), latest(true)].find((action) => {
    const at = action?.ended_at ?? 0;
    if (action?.status !== "failed" || at <= context.now - DAY) return false;
    const takenUp = incidents.some(({ id, closed_at }) => id === action.incident && at < (closed_at ?? 0));
    // A lost retrain is still lost.
    return action.type === "retrain" || !takenUp;
  });
}

function awaitedApproval({ actions, context }: StateDraft): string | undefined {
  const action = actions.find(({ status, due_at }) => status === "proposed" && context.now < (due_at ?? 0));
  if (!action || context.rehearsal) return undefined;
  return `${describeIntent(action)}: approve action ${action.id} by ${iso(action.due_at ?? 0)}. ${action.reason}`;
}

/** The responder's fallback still serves, and nothing is under way to end it. */
function strandedFallback(draft: StateDraft): string | undefined {
  const { deployment, actions, context } = draft;
  const { fallback } = deployment;
  if (!fallback?.incident || causesOfFallback(draft).length > 0) return undefined;
  const { window, responder } = context.settings;
  const restore = actions.findLast(
    ({ type, created_at }) => type === "restore" && created_at > fallback.since,
  );
  if (restore ? restore.status === "proposed" : context.now < fallback.since + responder.probe.after + window)
    return undefined;
  const why = restore
    ? `Its restore was not taken (${restore.status}). ${restore.outcome}`
    : "Too little of the primary's traffic has been seen to restore it.";
  return `Traffic is still on the fallback. ${why}`;
}

/** The responder asks for a person as any detector would, so that routes, silences and paging apply. */
export function escalations(draft: StateDraft, open: readonly Alert[]): Finding[] {
  const isRaised = (subject: string): boolean =>
    open.some((alert) => alert.detector === RESPONDER && alert.subject === subject);
  const call = (subject: string, status: Severity, reason: string | undefined): Finding[] => {
    const about = { detector: RESPONDER, subject, rows: 0, metrics: {} };
    // While other alerts fire, their thread carries the proposal.
    const heard = subject === APPROVAL && !isRaised(subject) && firingAlerts({ alerts: open }).length > 0;
    if (reason && !heard) return [{ ...about, status, reason }];
    return isRaised(subject) ? [{ ...about, status: "ok", reason: "It no longer needs a person." }] : [];
  };
  const failure = standingFailure(draft);
  const escalated = draft.openIncidents.find(({ escalation }) => escalation !== null)?.escalation;
  return [
    ...call("escalation", "critical", escalated ?? (failure && describeFailure(failure))),
    ...call(APPROVAL, "warning", awaitedApproval(draft)),
    ...call("fallback", "warning", strandedFallback(draft)),
  ];
}
