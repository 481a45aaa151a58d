import { queueRetrained, registerRelease, reinstate } from "../../releases/stages.js";
import { RESPONDER } from "../incidents/incident.js";
import type { Ledger } from "../ledger.js";
import { objection } from "../policy/guardrails.js";
import { intentFor } from "../policy/remedies.js";
import { type Action, describeFailure } from "./action.js";
import type { Command } from "./command.js";
import { end, newAction, note, start } from "./lifecycle.js";

/** People pass the same guards as the responder, but for its mode, pause and cap. */
function startIfAllowed(ledger: Ledger, action: Action, actor: string, force: boolean): void {
  const refusal = objection(ledger, action, force);
  if (refusal === null) start(ledger, action, actor);
  else end(ledger, action, "refused", refusal, actor);
}

/** Why a proposal no longer fits, if it does not. Its cause may be fading, or another command may have come first. */
function lapse(ledger: Ledger, action: Action): string | null {
  const { champion } = ledger.deployment;
  const { type, from, to } = action;
  if (type === "promote" || ledger.trialEndedBy(action)) return null;
  if (type !== "retrain" && from !== champion && to !== champion)
    return `Version ${champion} has become the champion since it was proposed.`;
  const cause = ledger.causes.find(({ id }) => id === action.cause);
  return type !== "restore" && cause && cause.clear_since !== null
    ? "The trouble has passed since it was proposed."
    : null;
}

function approve(ledger: Ledger, action: Action, actor: string): void {
  const lapsed = lapse(ledger, action);
  if (lapsed === null) startIfAllowed(ledger, action, actor, false);
  else end(ledger, action, "refused", lapsed, actor);
}

function afterDispatch(ledger: Ledger, action: Action, remark: string): void {
  const { now, settings } = ledger.setting;
  const { retrain_timeout, verify_after = 2 * settings.window } = settings.responder;
  // Any sooner, the window would still hold the rows from before the move.
  const due_at =
    now +
    (action.type === "retrain" ? retrain_timeout : Math.max(verify_after, settings.window) + settings.delay);
  note(ledger, { ...action, status: "taken", due_at }, `taken. ${remark}`.trim(), RESPONDER, false);
}

function afterReport(ledger: Ledger, action: Action, command: Command & { type: "report" }): void {
  const { ok, version, actor } = command;
  const failures = ledger.actions.filter(({ type, status }) => type === "retrain" && status === "failed");
  for (const { id, escalation } of ok ? ledger.openIncidents : []) {
    if (failures.some((each) => describeFailure(each) === escalation))
      ledger.updateIncident(id, { escalation: null });
  }
  const outcome = ok
    ? `The pipeline produced ${version ? `version ${version}` : "a model"}.`
    : "The pipeline failed.";
  end(
    ledger,
    { ...action, to: version },
    ok ? "succeeded" : "failed",
    `${outcome} ${command.note}`.trim(),
    actor,
  );
  if (ok && version) queueRetrained(ledger, version, action.id, actor);
}

/** A command that no longer applies, such as a second approval, does nothing. */
export function applyCommand(ledger: Ledger, command: Exclude<Command, { type: "feedback" }>): void {
  const action = ledger.actions.find(({ id }) => id === command.action);
  const { actor } = command;
  if (command.type === "release") registerRelease(ledger, command, actor);
  else if (command.type === "reinstate") reinstate(ledger, command.version, actor, command.note);
  else if (command.type === "request") {
    if (action) return;
    const reason = command.note || `Requested by ${actor}.`;
    const intent = intentFor(
      command.wanted,
      reason,
      command.version,
      ledger.deployment,
      ledger.setting.settings.responder,
    );
    startIfAllowed(ledger, newAction(ledger, intent, command.action, actor), actor, command.force);
  } else if (command.type === "approve" && action?.status === "proposed") {
    approve(ledger, { ...action, decided_by: actor }, actor);
  } else if (command.type === "reject" && action?.status === "proposed") {
    end(ledger, { ...action, decided_by: actor }, "rejected", command.note || `By ${actor}.`, actor);
  } else if (command.type === "dispatched" && action?.status === "starting") {
    if (command.ok) afterDispatch(ledger, action, command.note);
    else end(ledger, action, "failed", command.note);
  } else if (command.type === "report" && action?.type === "retrain" && action.started_at !== null) {
    // A report that comes after the timeout is still the truth.
    if (action.status !== "succeeded") afterReport(ledger, action, command);
  }
}
