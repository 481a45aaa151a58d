import { own } from "../../common/collections.js";
import { grade, rank, type Severity } from "../../common/finding.js";
import { formatShare } from "../../common/text.js";
import type { FaultKind, QualityConfig } from "../../config/quality.js";
import type { Effect } from "../signal.js";
import type { Fault } from "./fault.js";

const DEFAULT_WARNING = 0.01;
const CRITICAL_TIMES_WARNING = 4;

export interface Limits extends Record<Severity, number> {
  allow: FaultKind[];
  written: boolean;
}

export function limitsFor(name: string, model: QualityConfig): Limits {
  const feature = own(model.features, name);
  const { warning, critical } = (feature?.warning ?? feature?.critical) ? (feature ?? model) : model;
  const low = warning ?? Math.min(DEFAULT_WARNING, critical ?? 1);
  const allow = [...model.allow, ...(feature?.allow ?? [])];
  return {
    warning: low,
    critical: critical ?? Math.min(1, CRITICAL_TIMES_WARNING * low),
    allow: allow.includes("missing") ? [...allow, "vanished"] : allow,
    written: (warning ?? critical) !== undefined,
  };
}

/** What the faults that pass their limits come to, if any does. */
export function effectOfFaults(name: string, faults: readonly Fault[], limits: Limits): Effect | undefined {
  const graded = faults
    .flatMap((fault) => {
      const { kind, share, scale = 1 } = fault;
      const status = limits.allow.includes(kind) ? "ok" : grade(share / scale, limits);
      return status === "ok"
        ? []
        : [{ ...fault, status: kind === "appeared" ? ("warning" as const) : status }];
    })
    .sort((a, b) => rank(b.status) - rank(a.status))
    .filter((fault, place, all) => all.findIndex(({ text }) => text === fault.text) === place);
  const [worst, ...others] = graded;
  if (!worst) return undefined;
  const rest = others.map(({ text }) => `; it ${text}`).join("");
  const limit = formatShare((worst.scale ?? 1) * limits[worst.status]);
  return {
    status: worst.status,
    reason: `${name} ${worst.text} (limit +${limit})${rest}`,
    also: `it ${worst.text}${rest}`,
    faults: [...new Set(graded.map(({ kind }) => kind))],
    metrics: Object.fromEntries(graded.flatMap(({ metrics = {} }) => Object.entries(metrics))),
    plausible: graded.every(({ plausible }) => plausible),
    share: Math.max(...graded.map(({ share }) => share)),
    unmistakable: graded.some(({ unmistakable }) => unmistakable),
  };
}
