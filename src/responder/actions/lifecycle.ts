import { digest } from "../../common/digest.js";
import { DAY, HOUR, iso } from "../../common/time.js";
import { applyIntent } from "../deployment.js";
import { brokenSpanOf, RESPONDER } from "../incidents/incident.js";
import type { Ledger } from "../ledger.js";
import { type Grounds, modeOf, objection, restraint } from "../policy/guardrails.js";
import { firingAlerts, isSameCheck } from "../situation.js";
import { type Action, describeFailure, describeIntent, type Intent, type TrainingRequest } from "./action.js";

export function newAction(ledger: Ledger, intent: Intent, id: string, actor: string): Action {
  const { deployment, openIncidents, setting } = ledger;
  const ofFallback = intent.type === "restore" ? deployment.fallback?.incident : undefined;
  return {
    id,
    model: deployment.model,
    created_at: setting.now,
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
export function note(ledger: Ledger, action: Action, what: string, actor = RESPONDER, tell = true): void {
  const text = `${describeIntent(action)}: ${what}`;
  ledger.putAction(action);
  ledger.record(action.incident, { type: "action", actor, text, action: action.id });
  if (tell) ledger.updates.push({ text, incident: action.incident });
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
  if (status === "failed") ledger.escalate(action.incident, describeFailure(ended));
}

/** Recent traffic, less the stretches in which an incident found it corrupt. */
function trainingRequest({ incidents, setting }: Ledger, action: Action): TrainingRequest {
  const { now, settings } = setting;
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

function priorTrouble({ causes, setting }: Ledger, action: Action): NonNullable<Action["prior"]> {
  const signs = causes.find(({ id }) => id === action.cause)?.signs ?? [];
  return firingAlerts(setting)
    .filter((alert) => !signs.some((sign) => isSameCheck(sign, alert)))
    .map(({ detector, subject }) => ({ detector, subject }));
}

/** Records the intent and changes the route in one step. The runner then tells outside systems. */
export function start(ledger: Ledger, action: Action, actor: string): void {
  const { now, rehearsal } = ledger.setting;
  const training = action.type === "retrain" ? trainingRequest(ledger, action) : null;
  const status = rehearsal ? "succeeded" : "starting";
  const automatic = action.actor === RESPONDER;
  // A fallback that a person asked for lasts until a person restores it.
  ledger.deployment = applyIntent(ledger.deployment, action, automatic ? action.incident : null, now);
  const by = actor === RESPONDER ? "started" : `${automatic ? "approved" : "started"} by ${actor}`;
  note(
    ledger,
    { ...action, status, started_at: now, due_at: null, training, prior: priorTrouble(ledger, action) },
    `${by}. ${action.reason}`,
    actor,
  );
  for (const other of ledger.actions) {
    if (other.status === "proposed" && isSameMove(other, action))
      end(ledger, other, "expired", "Another took its place.");
  }
}

export function isSameMove(one: Intent, other: Intent): boolean {
  return one.type === other.type && one.from === other.from && one.to === other.to;
}

/** Whether an earlier try for the same cause still stands in for a new one. */
function stillCounts({ setting }: Ledger, { type, status, created_at, ended_at }: Action): boolean {
  const { now, settings, rehearsal } = setting;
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
function nextId({ actions, deployment, setting }: Ledger, { type }: Intent): string {
  const turn = actions.filter(({ created_at }) => created_at === setting.now).length;
  return digest(deployment.model, type, setting.now, turn);
}

/**
 * Takes, proposes or refuses what the responder wants, and says whether it is in hand. It is asked on
 * every evaluation, so a refusal is recorded only when its reason is new.
 */
export function pursue(ledger: Ledger, intent: Intent, grounds: Grounds): boolean {
  const { now, settings } = ledger.setting;
  const alike = ledger.actions.filter(
    (each) => each.type === intent.type && (intent.type === "retrain" || isSameMove(each, intent)),
  );
  // A canary of 0.1.0 left no cause on its actions.
  const earlier = alike.filter(({ cause, actor, created_at }) =>
    cause === undefined
      ? actor === RESPONDER && created_at >= grounds.cause.since
      : cause === grounds.cause.id,
  );
  const last = earlier.findLast(({ status }) => status !== "refused");
  const awaited = intent.type === "retrain" ? ["proposed", "starting", "taken"] : ["proposed"];
  if (alike.some(({ status }) => awaited.includes(status))) return true;
  if (last && stillCounts(ledger, last)) return true;

  const { cause, incident } = grounds;
  const action = {
    ...newAction(ledger, intent, nextId(ledger, intent), RESPONDER),
    incident,
    cause: cause.id,
  };
  const refusal = objection(ledger, intent) ?? restraint(ledger, intent, grounds);
  if (refusal !== null) {
    if (!earlier.some(({ outcome }) => outcome === refusal)) end(ledger, action, "refused", refusal);
    return false;
  }
  if (modeOf(ledger, intent) === "auto" && !grounds.needsApproval) start(ledger, action, RESPONDER);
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
