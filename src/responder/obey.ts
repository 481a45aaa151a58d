import type { Action } from "./action.js";
import type { Command } from "./command.js";
import { objection } from "./guardrails.js";
import { RESPONDER } from "./incident.js";
import type { Ledger } from "./ledger.js";
import { end, newAction, note, start } from "./lifecycle.js";
import { wishFor } from "./policy.js";
import { queueRetrained, registerRelease } from "./releases/stages.js";

/** People pass the same guards as the responder, but for its mode, pause and cap. */
function startIfAllowed(ledger: Ledger, action: Action, actor: string, force: boolean): void {
  const refusal = objection(ledger, action, force);
  if (refusal === null) start(ledger, action, actor);
  else end(ledger, action, "refused", refusal, actor);
}

function afterDispatch(ledger: Ledger, action: Action, remark: string): void {
  const { now, settings } = ledger.setting;
  const { retrain_timeout, verify_after = 2 * settings.window } = settings.responder;
  const due_at = now + (action.type === "retrain" ? retrain_timeout : verify_after + settings.delay);
  note(ledger, { ...action, status: "taken", due_at }, `taken. ${remark}`.trim(), RESPONDER, false);
}

function afterReport(ledger: Ledger, action: Action, command: Command & { type: "report" }): void {
  const { ok, version, actor } = command;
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
export function obey(ledger: Ledger, command: Command): void {
  const action = ledger.actions.find(({ id }) => id === command.action);
  const { actor } = command;
  if (command.type === "release") registerRelease(ledger, command, actor);
  else if (command.type === "request") {
    if (action) return;
    const reason = command.note || `Requested by ${actor}.`;
    const wish = wishFor(
      command.wanted,
      reason,
      command.version,
      ledger.deployment,
      ledger.setting.settings.responder,
    );
    startIfAllowed(ledger, newAction(ledger, wish, command.action, actor), actor, command.force);
  } else if (command.type === "approve" && action?.status === "proposed") {
    startIfAllowed(ledger, { ...action, decided_by: actor }, actor, false);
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
