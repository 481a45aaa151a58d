import { iso } from "../common/time.js";
import type { Kind, StateRecord } from "../store/repos/state.js";

export const ENTRY_TYPES = ["request", "config", "action", "release", "champion"] as const;

/** One change. It is written once, and its `model` is '' when it is not about one model. */
export interface AuditEntry extends StateRecord {
  type: (typeof ENTRY_TYPES)[number];
  actor: string;
  /** The id of the record that changed, or a version. */
  target: string | null;
  incident: string | null;
  summary: string;
  note: string | null;
  details: Record<string, string | number | boolean | null>;
}

/** `account` is the actor without the name that it gave, so that all of a token's changes can be found. */
type Stored = AuditEntry & { account: string };

export const AUDIT: Kind<Stored> = { name: "audit", isOpen: () => false };

/** `ci (on-call)` is the token `ci`. */
export function accountOf(actor: string): string {
  return actor.replace(/ \(.*\)$/s, "");
}

export interface PublicEntry extends Omit<AuditEntry, "created_at" | "model"> {
  at: string;
  model: string | null;
}

export function publicEntry(entry: AuditEntry): PublicEntry {
  const { id, created_at, actor, model, type, summary, note, target, incident, details } = entry;
  return {
    id,
    at: iso(created_at),
    actor,
    model: model || null,
    type,
    summary,
    note,
    target,
    incident,
    details,
  };
}
