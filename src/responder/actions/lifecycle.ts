import { digest } from "../../common/digest.js";
import { DAY, HOUR, iso } from "../../common/time.js";
import { applyIntent } from "../deployment.js";
import { firingAlerts, isSameCheck } from "../evaluated-window.js";
import { brokenSpanOf, RESPONDER } from "../incidents/incident.js";
import { type ActionEvidence, automationBlocker, blocker, modeOf } from "../policy/guardrails.js";
import type { StateDraft } from "../state.js";
import { type Action, describeFailure, describeIntent, type Intent, type TrainingRequest } from "./action.js";

export function newAction(draft: StateDraft, intent: Intent, id: string, actor: string): Action {
  const { deployment, openIncidents, context } = draft;
  const ofFallback = intent.type === "restore" ? deployment.fallback?.incident : undefined;
  return {
    id,
    model: deployment.model,
    created_at: context.now,
    incident: ofFallback ?? openIncidents[0]?.id ?? null,
    ...intent,
    status: "proposed",
    actor,
    decided_by: null,
    outcome: null,
    training: null,
    started_at: null,
    due_at: null,
    ended_at: null,
  };
}

/** Stores an action's new state, with a line in its incident's timeline. */
export function recordAction(
  draft: StateDraft,
  action: Action,
  what: string,
  actor = RESPONDER,
  tell = true,
): void {
  const text = `${describeIntent(action)}: ${what}`;
  draft.putAction(action);
  draft.record(action.incident, { type: "action", actor, text, action: action.id });
  if (tell) draft.updates.push({ text, incident: action.incident });
}

export function endAction(
  draft: StateDraft,
  action: Action,
  status: Action["status"],
  outcome: string,
  actor = RESPONDER,
): void {
  const ended = { ...action, status, outcome, ended_at: draft.context.now, due_at: null };
  recordAction(draft, ended, `${status}. ${outcome}`, actor, status !== "refused");
  if (status === "failed") draft.escalate(action.incident, describeFailure(ended));
}

/** Recent traffic, less the stretches in which an incident found it corrupt. */
function trainingRequest({ incidents, context }: StateDraft, action: Action): TrainingRequest {
  const { now, settings } = context;
  // A break takes a while to show in a window, so the responder does not vouch for the newest rows.
  const until = action.actor === RESPONDER ? now - settings.delay - Math.min(settings.window, HOUR) : now;
  const span = { start: until - settings.responder.training_window, end: until };
  const incident = incidents.find(({ id }) => id === action.incident);
  const exclude = incidents
    .map(brokenSpanOf)
    .flatMap((broken) => (broken && broken.end > span.start ? [broken] : []))
    .map(({ start, end }) => ({ start: Math.max(start, span.start), end }));
  return { features: incident?.subjects ?? [], span, exclude };
}

function priorTrouble({ causes, context }: StateDraft, action: Action): NonNullable<Action["prior"]> {
  const signs = causes.find(({ id }) => id === action.cause)?.signs ?? [];
  return firingAlerts(context)
    .filter((alert) => !signs.some((sign) => isSameCheck(sign, alert)))
    .map(({ detector, subject }) => ({ detector, subject }));
}

/** Records the intent and changes the route in one step. The runner then tells outside systems. */
export function startAction(draft: StateDraft, action: Action, actor: string): void {
  const { now, rehearsal } = draft.context;
  const training = action.type === "retrain" ? trainingRequest(draft, action) : null;
  const status = rehearsal ? "succeeded" : "starting";
  const automatic = action.actor === RESPONDER;
  // A fallback that a person asked for lasts until a person restores it.
  draft.deployment = applyIntent(draft.deployment, action, automatic ? action.incident : null, now);
  const by = actor === RESPONDER ? "started" : `${automatic ? "approved" : "started"} by ${actor}`;
  recordAction(
    draft,
    { ...action, status, started_at: now, due_at: null, training, prior: priorTrouble(draft, action) },
    `${by}. ${action.reason}`,
    actor,
  );
  for (const other of draft.actions) {
    if (other.status === "proposed" && isSameMove(other, action))
      endAction(draft, other, "expired", "Another took its place.");
  }
}

export function isSameMove(one: Intent, other: Intent): boolean {
  return one.type === other.type && one.from === other.from && one.to === other.to;
}

/** Whether an earlier try for the same cause still stands in for a new one. */
function stillCounts({ context }: StateDraft, { type, status, created_at, ended_at }: Action): boolean {
  const { now, settings, rehearsal } = context;
  const { approval_expires, training_window, actions } = settings.responder;
  const since = now - (ended_at ?? now);
  switch (status) {
    // A person said no. Only a retrain is worth asking about again, once it has other rows to learn from.
    case "rejected":
      return type !== "retrain" || since < training_window;
    // One that nobody answered is asked again the next day, or a retrain after its cooldown.
    case "expired":
      return (
        now - since - created_at >= approval_expires &&
        since < (type === "retrain" ? actions.retrain.cooldown : DAY)
      );
    // A replayed log goes on without the model that a retrain would have made.
    case "succeeded":
    case "failed":
      return type === "retrain" && (rehearsal || now - created_at < actions.retrain.cooldown);
    default:
      return false;
  }
}

/** Two actions of one type can be wanted at one moment, and a receiver drops the second of two that share an id. */
function nextId({ actions, deployment, context }: StateDraft, { type }: Intent): string {
  const turn = actions.filter(({ created_at }) => created_at === context.now).length;
  return digest(deployment.model, type, context.now, turn);
}

/**
 * Takes, proposes or refuses what the responder wants, and says whether it is in hand. It is asked on
 * every evaluation, so a refusal is recorded only when its reason is new.
 */
export function requestAction(draft: StateDraft, intent: Intent, evidence: ActionEvidence): boolean {
  const { now, settings } = draft.context;
  const alike = draft.actions.filter(
    (each) => each.type === intent.type && (intent.type === "retrain" || isSameMove(each, intent)),
  );
  // A canary of 0.1.0 left no cause on its actions.
  const earlier = alike.filter(({ cause, actor, created_at }) =>
    cause === undefined
      ? actor === RESPONDER && created_at >= evidence.cause.since
      : cause === evidence.cause.id,
  );
  const last = earlier.findLast(({ status }) => status !== "refused");
  const awaited = intent.type === "retrain" ? ["proposed", "starting", "taken"] : ["proposed"];
  if (alike.some(({ status }) => awaited.includes(status))) return true;
  if (last && stillCounts(draft, last)) return true;

  const { cause, incident } = evidence;
  const action = {
    ...newAction(draft, intent, nextId(draft, intent), RESPONDER),
    incident,
    cause: cause.id,
  };
  const refusal = blocker(draft, intent) ?? automationBlocker(draft, intent, evidence);
  if (refusal !== null) {
    if (!earlier.some(({ outcome }) => outcome === refusal)) endAction(draft, action, "refused", refusal);
    return false;
  }
  if (modeOf(draft, intent) === "auto" && !evidence.needsApproval) startAction(draft, action, RESPONDER);
  else {
    const due_at = now + settings.responder.approval_expires;
    recordAction(
      draft,
      { ...action, due_at },
      `proposed; approve action ${action.id} by ${iso(due_at)}. ${intent.reason}`,
    );
  }
  return true;
}
