import { type Finding, overallStatus, rank, type Severity } from "../common/finding.js";
import { formatNumber, formatShare, plural } from "../common/text.js";
import { METRICS, type Metric } from "../config/performance.js";
import { isError } from "../detectors/performance/compare.js";
import type { TrialResult } from "./judge.js";

/** This is also its public JSON. `skipped` was not asked for; `inconclusive` was, and could not be judged. */
export interface GateCheck {
  check: "floor" | "champion" | "fairness" | "drift" | "latency";
  subject: string | null;
  verdict: TrialResult | "skipped";
  reason: string;
  value?: number;
  limit?: number;
}

export interface GateRules {
  floors: Partial<Record<Metric, number>>;
  /** Those set against the champion's; by default the task's leading ones. */
  metrics: Metric[] | undefined;
  /** As a share of the champion's value. */
  maxDrop: number;
  /** In milliseconds, by percentile. */
  latency: Partial<Record<string, number | undefined>>;
  fairness: boolean;
  failOn: Severity;
}

export interface GateResult {
  verdict: TrialResult;
  checks: GateCheck[];
}

type Subject = Pick<GateCheck, "check" | "subject">;

const LEADING: Metric[] = ["accuracy", "roc_auc", "mae", "ndcg"];

function metricsFrom(findings: readonly Finding[], detector: string): Finding["metrics"] {
  return findings.find((each) => each.detector === detector)?.metrics ?? {};
}

function skipped(check: GateCheck["check"], reason: string): GateCheck[] {
  return [{ check, subject: null, verdict: "skipped", reason }];
}

/** The measured value decides: a gate asks for proof, where an alert gives the benefit of the doubt. */
function against(
  about: Subject,
  value: number | null,
  limit: number,
  isCeiling: boolean,
  basis = "",
): GateCheck {
  if (value === null)
    return { ...about, verdict: "inconclusive", reason: "the holdout lacks what it takes to measure this" };
  // Rounded, so that a value on the limit is within it.
  const beyond =
    Number(((isCeiling ? value - limit : limit - value) / (Math.abs(limit) || 1)).toFixed(9)) > 0;
  const reason = `${formatNumber(value)}; needs at ${isCeiling ? "most" : "least"} ${formatNumber(limit)}${basis}`;
  return { ...about, verdict: beyond ? "fail" : "pass", reason, value, limit };
}

function floorChecks(own: Finding["metrics"], { floors }: GateRules): GateCheck[] {
  const checks = METRICS.flatMap((subject) => {
    const floor = floors[subject];
    return floor === undefined
      ? []
      : against({ check: "floor", subject }, own[subject] ?? null, floor, isError(subject));
  });
  return checks.length > 0 ? checks : skipped("floor", "none is set");
}

function championChecks(own: Finding["metrics"], theirs: Finding["metrics"], rules: GateRules): GateCheck[] {
  const known = LEADING.filter((metric) => typeof theirs[metric] === "number");
  return (rules.metrics ?? (known.length > 0 ? known : ["accuracy" as const])).map((subject) => {
    const [about, best] = [{ check: "champion", subject } as const, theirs[subject] ?? null];
    if (best === null)
      return { ...about, verdict: "inconclusive", reason: "cannot be measured for the champion" };
    const limit = best + (isError(subject) ? 1 : -1) * rules.maxDrop * Math.abs(best);
    const basis = `, within ${formatShare(rules.maxDrop)} of the champion's ${formatNumber(best)}`;
    return against(about, own[subject] ?? null, limit, isError(subject), basis);
  });
}

/** A line for each finding that fails, or else one for them all. */
function findingChecks(
  check: GateCheck["check"],
  all: readonly Finding[],
  { failOn }: GateRules,
): GateCheck[] {
  const findings = all.filter(({ detector }) => detector === check);
  const failing = findings.filter(({ status }) => rank(status) >= rank(failOn));
  if (failing.length > 0)
    return failing.map(({ subject, reason }) => ({ check, subject, verdict: "fail", reason }));
  const blind = findings.find(({ status }) => status === "no_data");
  // Each protected attribute was named by the user, and must be judged.
  if (overallStatus(findings) === "no_data" || (blind && check === "fairness")) {
    const reason = blind?.reason ?? "there is nothing to judge";
    return [{ check, subject: blind?.subject ?? null, verdict: "inconclusive", reason }];
  }
  const judged = findings.filter(({ status }) => status !== "no_data");
  const warned = judged.find(({ status }) => status === "warning");
  const reason = `${plural(judged.length, "column")} judged${warned ? `; a warning: ${warned.reason}` : ""}`;
  return [{ check, subject: null, verdict: "pass", reason }];
}

function latencyChecks(findings: readonly Finding[], rules: GateRules): GateCheck[] {
  const measured = metricsFrom(findings, "latency");
  const fixed = Object.entries(rules.latency).flatMap(([subject, limit]) =>
    limit === undefined
      ? []
      : against({ check: "latency", subject }, measured[subject] ?? null, limit, true, " ms"),
  );
  if (fixed.length > 0) return fixed;
  const comparable = typeof measured.p50 === "number" && typeof measured.usual_p50 === "number";
  return comparable
    ? findingChecks("latency", findings, rules)
    : skipped("latency", "no limit is set, and the files do not both have latencies");
}

/** Whether a candidate may be released, from its findings on a holdout and the champion's on the same rows. */
export function judgeGate(
  candidate: readonly Finding[],
  champion: readonly Finding[] | undefined,
  rules: GateRules,
): GateResult {
  const own = metricsFrom(candidate, "performance");
  const checks = [
    ...floorChecks(own, rules),
    ...(champion
      ? championChecks(own, metricsFrom(champion, "performance"), rules)
      : skipped("champion", "none is given")),
    ...(rules.fairness
      ? findingChecks("fairness", candidate, rules)
      : skipped("fairness", "no column is protected")),
    ...findingChecks("drift", candidate, rules),
    ...latencyChecks(candidate, rules),
  ];
  const worst = (["fail", "inconclusive"] as const).find((verdict) =>
    checks.some((each) => each.verdict === verdict),
  );
  return { verdict: worst ?? "pass", checks };
}
