import { basename } from "node:path";
import { digest } from "../common/digest.js";
import { ofVersion, plural } from "../common/text.js";
import type { Baseline } from "../store/repos/baselines.js";
import type { AuditEntry } from "./entry.js";

export function describeRegistration(baseline: Baseline): Pick<AuditEntry, "summary" | "details"> {
  const { source, version, rows, sha256 } = baseline;
  return {
    summary: `Registered the baseline ${basename(source)}${ofVersion(version)}, of ${plural(rows, "row")}`,
    details: { version: version || null, rows, sha256 },
  };
}

/** Entries for the baselines that the configuration file added to `before`. */
export function configuredEntries(before: readonly Baseline[], after: readonly Baseline[]): AuditEntry[] {
  const idOf = ({ model, registered_at }: Baseline): string => digest("baseline", model, registered_at);
  const known = new Set(before.map(idOf));
  return after
    .filter((baseline) => baseline.origin === "config" && !known.has(idOf(baseline)))
    .map((baseline) => ({
      id: idOf(baseline),
      model: baseline.model,
      created_at: baseline.registered_at,
      type: "config",
      actor: "config",
      target: null,
      incident: null,
      note: null,
      ...describeRegistration(baseline),
    }));
}

export function reloadEntry(now: number): AuditEntry {
  const blank = { model: "", target: null, incident: null, note: null, details: {} };
  return {
    ...blank,
    id: digest("reload", now),
    created_at: now,
    type: "config",
    actor: "config",
    summary: "Reloaded the configuration",
  };
}
