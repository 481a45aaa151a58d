import { iso, isoOrNull, type Span } from "../../common/time.js";
import type { ActionType } from "../../config/action-types.js";
import type { Kind, StateRecord } from "../../store/repos/state.js";

/** What a retraining pipeline is asked to learn from. */
export interface TrainingRequest {
  features: string[];
  span: Span;
  /** Parts of the span whose rows were corrupt. */
  exclude: Span[];
}

/** Something that the responder or a person wants done. */
export interface Intent {
  type: ActionType;
  reason: string;
  /** The version that loses traffic, and the one that gains it. */
  from: string | null;
  to: string | null;
}

export const ACTION_STATUSES = [
  "proposed",
  "refused",
  "rejected",
  "expired",
  // The intent is recorded and the route has changed; outside systems are still to be told.
  "starting",
  // They have been told. It awaits its check, or the pipeline's report.
  "taken",
  "succeeded",
  "failed",
] as const;

export interface Action extends StateRecord, Intent {
  incident: string | null;
  /** The id of the cause or trigger that asked for it. Absent for a person's request, and in a record of 0.1.0. */
  cause?: string;
  /** The checks that were already alerting when it started, apart from its cause's. They are not held against it. */
  prior?: { detector: string; subject: string }[];
  /** The share by which a retrain lowered the loss, once that is known. */
  gain?: number;
  status: (typeof ACTION_STATUSES)[number];
  /** Who wanted it: a person, or `responder`. */
  actor: string;
  /** Who approved or rejected it. */
  decided_by: string | null;
  started_at: number | null;
  /** When a proposal expires, a taken action is checked, or a retrain times out. */
  due_at: number | null;
  ended_at: number | null;
  /** Why it was refused, or how it turned out. */
  outcome: string | null;
  training: TrainingRequest | null;
}

export const ACTIONS: Kind<Action> = {
  name: "action",
  isOpen: ({ status }) => status === "proposed" || status === "starting" || status === "taken",
};

const VERBS: Record<ActionType, string> = {
  fallback: "Fall back",
  restore: "Restore traffic",
  rollback: "Roll back",
  retrain: "Retrain",
  promote: "Promote",
};

/** "Roll back from version 8 to version 7". */
export function describeIntent({ type, from, to }: Intent): string {
  if (type === "promote") return `Promote version ${to}`;
  if (type === "retrain") return VERBS.retrain;
  return (
    VERBS[type] +
    (from && type === "rollback" ? ` from version ${from}` : "") +
    (to ? ` to version ${to}` : "")
  );
}

export function describeFailure(action: Action): string {
  return `${describeIntent(action)} failed. ${action.outcome}`;
}

function publicTraining({ features, span, exclude }: TrainingRequest): Record<string, unknown> {
  const range = ({ start, end }: Span): object => ({ from: iso(start), to: iso(end) });
  return { features, data: { ...range(span), exclude: exclude.map(range) } };
}

export function publicAction(action: Action): Record<string, unknown> {
  const { id, model, incident, type, status, reason, actor, decided_by, outcome, training } = action;
  return {
    id,
    model,
    incident,
    type,
    status,
    summary: describeIntent(action),
    reason,
    actor,
    decided_by,
    outcome,
    from_version: action.from,
    to_version: action.to,
    cause: action.cause ?? null,
    ...(type === "retrain" && { gain: action.gain ?? null }),
    requested_at: iso(action.created_at),
    at: isoOrNull(action.started_at),
    due_at: isoOrNull(action.due_at),
    ended_at: isoOrNull(action.ended_at),
    ...(training && publicTraining(training)),
  };
}
