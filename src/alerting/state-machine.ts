import { digest } from "../common/digest.js";
import {
  type Finding,
  isAlarming,
  isProblem,
  overallStatus,
  rank,
  type Severity,
} from "../common/finding.js";
import type { ModelConfig } from "../config/model.js";
import { type Alert, alertKey, RESPONDER_DETECTOR } from "./alert.js";

/** One window's verdicts on one model. */
export interface WindowFindings {
  model: string;
  findings: readonly Finding[];
  now: number;
  /** How long a critical finding is taken to have lasted already; see `creditFor`. */
  credit: number;
  /** Whether an alert lacks a finding only because its traffic was taken away, or nobody looked. */
  held?: (alert: Alert) => boolean;
}

type Rules = ModelConfig["alert"];
type Problem = Finding & { status: Severity };

/**
 * A replay looks once a window, where the live schedule would have looked many times. A critical
 * finding over a whole window has therefore outlasted any shorter `for`. A warning must still repeat.
 */
export function creditFor(window: number, replayed: boolean): number {
  return replayed ? window - 1 : 0;
}

function opened(finding: Problem, { model, now }: WindowFindings): Alert {
  const { version = "", detector, subject, status: severity, reason, metrics, since } = finding;
  return {
    id: digest(model, alertKey(finding), now),
    model,
    created_at: now,
    version,
    detector,
    subject,
    state: "pending",
    severity,
    reason,
    metrics,
    ...(typeof since === "string" && { onset_at: Date.parse(since) }),
    fired_at: null,
    resolved_at: null,
    clear_since: null,
    resolution: null,
  };
}

function afterProblem(alert: Alert, finding: Problem, { now, credit }: WindowFindings, rules: Rules): Alert {
  const { status, reason, metrics } = finding;
  if (alert.state === "firing") {
    // Severity only rises, so that a value hovering at the critical limit pages once.
    const current = rank(status) >= rank(alert.severity) ? { severity: status, reason, metrics } : {};
    return { ...alert, ...current, clear_since: null };
  }
  const lasted = now - alert.created_at + (status === "critical" || finding.repeated ? credit : 0);
  // The responder states facts, which a second look would only delay.
  const sure = lasted >= rules.for || alert.detector === RESPONDER_DETECTOR;
  const fired = sure ? ({ state: "firing", fired_at: now } as const) : {};
  return { ...alert, severity: status, reason, metrics, ...fired };
}

function afterClear(alert: Alert, resolution: string, now: number, rules: Rules): Alert {
  if (alert.state === "pending") return { ...alert, state: "dropped" };
  const since = alert.clear_since ?? now;
  if (now - since < rules.resolve_after) return { ...alert, clear_since: since };
  return { ...alert, state: "resolved", resolved_at: now, resolution };
}

/** Ends an alert whose model is no longer watched. */
export function retired(alert: Alert, now: number): Alert {
  if (alert.state === "pending") return { ...alert, state: "dropped" };
  return { ...alert, state: "resolved", resolved_at: now, resolution: "the model is no longer monitored" };
}

/** A detector that judged nothing, perhaps because it failed, has not thereby dropped a subject. */
function isBlind(findings: readonly Finding[], alert: Alert): boolean {
  const own = findings.filter(
    ({ detector, version = "" }) => detector === alert.detector && version === alert.version,
  );
  return own.length > 0 && overallStatus(own) === "no_data";
}

/** The next state of each open alert, followed by the new ones. */
export function advanceAlerts(open: readonly Alert[], observation: WindowFindings, rules: Rules): Alert[] {
  const findings = new Map(observation.findings.map((finding) => [alertKey(finding), finding]));
  const known = new Set(open.map(alertKey));
  const fresh = observation.findings
    .filter((finding): finding is Problem => isAlarming(finding) && !known.has(alertKey(finding)))
    .map((finding) => opened(finding, observation));
  const hasRows = observation.findings.some(({ rows }) => rows > 0);
  const judged = hasRows && overallStatus(observation.findings) !== "no_data";

  return [...open, ...fresh].map((alert) => {
    const finding = findings.get(alertKey(alert));
    if (finding && isAlarming(finding)) return afterProblem(alert, finding as Problem, observation, rules);
    // A bad day raises no alert, and is no recovery either.
    if (finding && isProblem(finding.status))
      return alert.state === "pending" ? { ...alert, state: "dropped" } : { ...alert, clear_since: null };
    if (finding?.status === "ok") return afterClear(alert, finding.reason, observation.now, rules);
    if (!finding && judged && !observation.held?.(alert) && !isBlind(observation.findings, alert)) {
      const resolution = `${alert.subject} is no longer examined: its version or column has been retired`;
      return afterClear(alert, resolution, observation.now, rules);
    }
    // Missing data is no evidence of recovery, and none that a problem has lasted.
    return alert.state === "pending" ? { ...alert, state: "dropped" } : { ...alert, clear_since: null };
  });
}
