import { queueRetrained, registerRelease, reinstate } from "../../releases/stages.js";
import { RESPONDER } from "../incidents/incident.js";
import { blocker } from "../policy/guardrails.js";
import { intentFor } from "../policy/remedies.js";
import type { StateDraft } from "../state.js";
import { type Action, describeFailure } from "./action.js";
import type { Command } from "./command.js";
import { endAction, newAction, recordAction, startAction } from "./lifecycle.js";

/** People pass the same guards as the responder, but for its mode, pause and cap. */
function startIfAllowed(draft: StateDraft, action: Action, actor: string, force: boolean): void {
  const refusal = blocker(draft, action, force);
  if (refusal === null) startAction(draft, action, actor);
  else endAction(draft, action, "refused", refusal, actor);
}

/** Why a proposal no longer fits, if it does not. Its cause may be fading, or another command may have come first. */
function lapse(draft: StateDraft, action: Action): string | null {
  const { champion } = draft.deployment;
  const { type, from, to } = action;
  if (type === "promote" || draft.trialEndedBy(action)) return null;
  if (type !== "retrain" && from !== champion && to !== champion)
    return `Version ${champion} has become the champion since it was proposed.`;
  const cause = draft.causes.find(({ id }) => id === action.cause);
  return type !== "restore" && cause && cause.clear_since !== null
    ? "The trouble has passed since it was proposed."
    : null;
}

function approve(draft: StateDraft, action: Action, actor: string): void {
  const lapsed = lapse(draft, action);
  if (lapsed === null) startIfAllowed(draft, action, actor, false);
  else endAction(draft, action, "refused", lapsed, actor);
}

function afterDispatch(draft: StateDraft, action: Action, remark: string): void {
  const { now, settings } = draft.context;
  const { retrain_timeout, verify_after = 2 * settings.window } = settings.responder;
  // Any sooner, the window would still hold the rows from before the move.
  const due_at =
    now +
    (action.type === "retrain" ? retrain_timeout : Math.max(verify_after, settings.window) + settings.delay);
  recordAction(draft, { ...action, status: "taken", due_at }, `taken. ${remark}`.trim(), RESPONDER, false);
}

function afterReport(draft: StateDraft, action: Action, command: Command & { type: "report" }): void {
  const { ok, version, actor } = command;
  const failures = draft.actions.filter(({ type, status }) => type === "retrain" && status === "failed");
  for (const { id, escalation } of ok ? draft.openIncidents : []) {
    if (failures.some((each) => describeFailure(each) === escalation))
      draft.updateIncident(id, { escalation: null });
  }
  const outcome = ok
    ? `The pipeline produced ${version ? `version ${version}` : "a model"}.`
    : "The pipeline failed.";
  endAction(
    draft,
    { ...action, to: version },
    ok ? "succeeded" : "failed",
    `${outcome} ${command.note}`.trim(),
    actor,
  );
  if (ok && version) queueRetrained(draft, version, action.id, actor);
}

/** A command that no longer applies, such as a second approval, does nothing. */
export function applyCommand(
  draft: StateDraft,
  command: Exclude<Command, { type: "feedback" | "close" }>,
): void {
  const action = draft.actions.find(({ id }) => id === command.action);
  const { actor } = command;
  if (command.type === "release") registerRelease(draft, command, actor);
  else if (command.type === "reinstate") reinstate(draft, command.version, actor, command.note);
  else if (command.type === "request") {
    if (action) return;
    const reason = command.note || `Requested by ${actor}.`;
    const intent = intentFor(
      command.wanted,
      reason,
      command.version,
      draft.deployment,
      draft.context.settings.responder,
    );
    startIfAllowed(draft, newAction(draft, intent, command.action, actor), actor, command.force);
  } else if (command.type === "approve" && action?.status === "proposed") {
    approve(draft, { ...action, decided_by: actor }, actor);
  } else if (command.type === "reject" && action?.status === "proposed") {
    endAction(draft, { ...action, decided_by: actor }, "rejected", command.note || `By ${actor}.`, actor);
  } else if (command.type === "dispatched" && action?.status === "starting") {
    if (command.ok) afterDispatch(draft, action, command.note);
    else endAction(draft, action, "failed", command.note);
  } else if (command.type === "report" && action?.type === "retrain" && action.started_at !== null) {
    // A report that comes after the timeout is still the truth.
    if (action.status !== "succeeded") afterReport(draft, action, command);
  }
}
