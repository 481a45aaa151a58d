import { digest } from "../../common/digest.js";
import { iso } from "../../common/time.js";
import { applyIntent } from "../deployment.js";
import { brokenSpanOf, RESPONDER } from "../incidents/incident.js";
import type { Ledger } from "../ledger.js";
import { type Grounds, modeOf, objection, restraint } from "../policy/guardrails.js";
import { type Action, describeFailure, describeIntent, type Intent, type TrainingRequest } from "./action.js";

export function newAction(
  { deployment, incident, setting }: Ledger,
  intent: Intent,
  id: string,
  actor: string,
): Action {
  return {
    ...{ id, model: deployment.model, created_at: setting.now, incident: incident?.id ?? null, ...intent },
    ...{ status: "proposed", actor, decided_by: null, outcome: null, training: null },
    ...{ started_at: null, due_at: null, ended_at: null },
  };
}

/** Stores an action's new state, with a line in its incident's timeline. */
export function note(ledger: Ledger, action: Action, what: string, actor = RESPONDER, tell = true): void {
  const text = `${describeIntent(action)}: ${what}`;
  ledger.putAction(action);
  ledger.record(action.incident, { type: "action", actor, text, action: action.id });
  if (tell) ledger.updates.push(text);
}

export function end(
  ledger: Ledger,
  action: Action,
  status: Action["status"],
  outcome: string,
  actor = RESPONDER,
): void {
  const ended = { ...action, status, outcome, ended_at: ledger.setting.now, due_at: null };
  note(ledger, ended, `${status}. ${outcome}`, actor, status !== "refused");
  if (status === "failed") ledger.escalate(describeFailure(ended));
}

/** Recent traffic, less the stretches in which an incident found it corrupt. */
function trainingRequest({ incident, incidents, setting }: Ledger): TrainingRequest {
  const { now, settings } = setting;
  const span = { start: now - settings.responder.training_window, end: now };
  const exclude = incidents
    .map(brokenSpanOf)
    .flatMap((broken) => (broken && broken.end > span.start ? [broken] : []))
    .map(({ start, end }) => ({ start: Math.max(start, span.start), end }));
  return { features: incident?.subjects ?? [], span, exclude };
}

/** Records the intent and changes the route in one step. The runner then tells outside systems. */
export function start(ledger: Ledger, action: Action, actor: string): void {
  const { now, rehearsal } = ledger.setting;
  const training = action.type === "retrain" ? trainingRequest(ledger) : null;
  const status = rehearsal ? "succeeded" : "starting";
  const automatic = action.actor === RESPONDER;
  // A fallback that a person asked for lasts until a person restores it.
  ledger.deployment = applyIntent(ledger.deployment, action, automatic ? action.incident : null, now);
  const by = actor === RESPONDER ? "started" : `${automatic ? "approved" : "started"} by ${actor}`;
  note(
    ledger,
    { ...action, status, started_at: now, due_at: null, training },
    `${by}. ${action.reason}`,
    actor,
  );
  for (const other of ledger.actions) {
    if (other.status === "proposed" && other.type === action.type)
      end(ledger, other, "expired", "Another took its place.");
  }
}

const OPPOSITES: Partial<Record<Intent["type"], Intent["type"]>> = {
  fallback: "restore",
  restore: "fallback",
};

/** Earlier tries at a intent: in this run of its canary, or else in this incident. */
function attemptsAt(ledger: Ledger, intent: Intent): Action[] {
  const alike = ledger.actions.filter(({ type }) => type === intent.type);
  const trial = ledger.trialEndedBy(intent);
  // One long incident can see several canaries, and a stopped one can run again.
  if (trial)
    return alike.filter((each) => isSameMove(each, intent) && each.created_at >= (trial.starts[0] ?? 0));
  // The responder starts afresh after its own opposite move, but never undoes a person's.
  const opposite = ledger.actions.findLast(
    ({ type, actor, started_at }) =>
      type === OPPOSITES[intent.type] && actor === RESPONDER && started_at !== null,
  );
  return alike.filter(
    ({ incident, created_at }) =>
      incident === ledger.incident?.id && created_at > (opposite?.created_at ?? -1),
  );
}

function isSameMove(one: Intent, other: Intent): boolean {
  return one.from === other.from && one.to === other.to;
}

/**
 * Takes, proposes or refuses what the responder wants, and says whether it is in hand. It is asked on
 * every evaluation, so a refusal is recorded only when its reason is new.
 */
export function pursue(ledger: Ledger, intent: Intent, grounds: Grounds, needsApproval = false): boolean {
  const { now, settings } = ledger.setting;
  const earlier = attemptsAt(ledger, intent);
  const settled = earlier.findLast(({ status }) => status !== "refused");
  // A failed retrain is tried again once its cooldown has passed.
  const again = settled?.status === "failed" && intent.type === "retrain";
  // An incident gets one rollback. If the version that took over fails too, the next remedy has its turn.
  if (settled && !again) return intent.type !== "rollback" || settled.from === intent.from;

  const action = newAction(ledger, intent, digest(ledger.deployment.model, intent.type, now), RESPONDER);
  const refusal = objection(ledger, intent) ?? restraint(ledger, intent, grounds);
  if (refusal !== null) {
    if (!earlier.some(({ outcome }) => outcome === refusal)) end(ledger, action, "refused", refusal);
    return false;
  }
  if (modeOf(ledger, intent) === "auto" && !needsApproval) start(ledger, action, RESPONDER);
  else {
    const due_at = now + settings.responder.approval_expires;
    note(
      ledger,
      { ...action, due_at },
      `proposed; approve action ${action.id} by ${iso(due_at)}. ${intent.reason}`,
    );
  }
  return true;
}
