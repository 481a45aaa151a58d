import { own } from "../../common/collections.js";
import type { DriftConfig } from "../../config/drift.js";
import type { Column } from "../../summary/column.js";
import type { Spread } from "../../summary/rhythm.js";
import type { Severity } from "../finding.js";

export type Method = "psi" | "ks" | "js" | "kl" | "wasserstein";

/** One distance that a column is judged by. */
export interface Criterion extends Record<Severity, number> {
  method: Method;
  /** Whether the baseline's own variation raised the limits. */
  learned: boolean;
}

/** Four deviations of a wobble, squared as PSI is: rare enough even over dozens of columns. */
const TIMES_TYPICAL = 16;
/** A bounded swing, unlike a random one, never goes far past the greatest that was seen. */
const TIMES_GREATEST = 2;

function widenedBy(
  spread: Spread | undefined,
  method: "psi" | "ks",
  limits: Record<Severity, number>,
): Criterion {
  const psi = Math.min(
    TIMES_TYPICAL * (spread?.typical ?? 0),
    TIMES_GREATEST * (spread?.greatest ?? Number.MAX_VALUE),
  );
  // KS is at most half the root of the chi-square distance, which is what the spread measures.
  const inUnits = (size: number): number =>
    Number((method === "psi" ? size : Math.sqrt(size) / 2).toPrecision(2));
  return {
    method,
    warning: Math.max(limits.warning, inUnits(psi)),
    critical: Math.max(limits.critical, inUnits(2 * psi)),
    learned: inUnits(psi) > limits.warning,
  };
}

/** None when the column's drift is switched off. KS and Wasserstein mean nothing for categories, which keep PSI. */
export function criteriaFor(column: Column, settings: DriftConfig, spread: Spread | undefined): Criterion[] {
  const { method = "auto", warning, critical } = own(settings.features, column.name) ?? {};
  if (method === "off") return [];
  const usual = (each: "psi" | "ks"): Criterion => widenedBy(spread, each, settings[each]);
  const numeric = column.kind === "numeric";
  if (!numeric && (method === "ks" || method === "wasserstein")) return [usual("psi")];
  const given = warning ?? critical;
  if (given !== undefined) {
    return [
      {
        method: method === "auto" ? "psi" : method,
        warning: given,
        critical: critical ?? 2 * given,
        learned: false,
      },
    ];
  }
  if (method === "psi" || method === "ks") return [usual(method)];
  return numeric ? [usual("psi"), usual("ks")] : [usual("psi")];
}
