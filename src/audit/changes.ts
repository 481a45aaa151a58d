import { type Change, changes } from "../store/repos/state.js";
import { AUDIT, type AuditEntry, accountOf } from "./entry.js";

export function auditChanges(entries: readonly AuditEntry[]): Change[] {
  return changes(
    AUDIT,
    entries.map((entry) => ({ ...entry, account: accountOf(entry.actor) })),
  );
}
