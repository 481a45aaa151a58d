import { own } from "../../common/collections.js";
import type { Severity } from "../../common/finding.js";
import type { DriftConfig } from "../../config/drift.js";
import type { Column } from "../../summary/column.js";

export type Method = "psi" | "ks" | "js" | "kl" | "wasserstein";

/** One distance that a column is judged by. */
export interface Criterion extends Record<Severity, number> {
  method: Method;
  /** Whether the user set them for this column. */
  written: boolean;
}

/** None when the column's drift is switched off. KS and Wasserstein mean nothing for categories, which keep PSI. */
export function criteriaFor(column: Column, settings: DriftConfig): Criterion[] {
  const { method = "auto", warning, critical } = own(settings.features, column.name) ?? {};
  if (method === "off") return [];
  const usual = (each: "psi" | "ks"): Criterion => ({ ...settings[each], method: each, written: false });
  const numeric = column.kind === "numeric";
  if (!numeric && (method === "ks" || method === "wasserstein")) return [usual("psi")];
  const given = warning ?? critical;
  if (given !== undefined) {
    return [
      {
        method: method === "auto" ? "psi" : method,
        warning: given,
        critical: critical ?? 2 * given,
        written: true,
      },
    ];
  }
  if (method === "psi" || method === "ks") return [usual(method)];
  return numeric ? [usual("psi"), usual("ks")] : [usual("psi")];
}
