import { formatDuration } from "../../common/time.js";
import type { ActionType } from "../../config/action-types.js";
import type { Diagnosis, ResponderConfig } from "../../config/responder.js";
import { type Finding, isAlarming } from "../../detectors/finding.js";
import type { Intent } from "../actions/action.js";
import type { Deployment } from "../deployment.js";
import { concernOf, signsOf, signsOfDrift } from "../incidents/diagnosis.js";
import type { Incident } from "../incidents/incident.js";
import {
  driftNoticedAt,
  firingAlerts,
  problemsOf,
  type Situation,
  symptomsOf,
} from "../incidents/tracking.js";
import type { Ledger } from "../ledger.js";
import { withoutLeftovers } from "../versions.js";

const REMEDIES: Record<Diagnosis, ActionType | "none"> = {
  upstream_data: "fallback",
  population_drift: "retrain",
  concept_drift: "retrain",
  bad_release: "rollback",
  serving: "fallback",
  fairness: "none",
  unknown: "none",
};

/** Whatever the policy names for these, a person must approve. */
export function needsApproval({ diagnosis }: Incident): boolean {
  return diagnosis === "fairness" || diagnosis === "unknown";
}

/** Whether the policy can call for an action under the incident's present diagnosis. */
export function remedyFits({ setting }: Ledger, { diagnosis }: Incident, type: ActionType): boolean {
  const chosen = setting.settings.responder.policy[diagnosis];
  const remedies = chosen ? [chosen] : [REMEDIES[diagnosis], diagnosis === "serving" && "rollback"];
  return remedies.includes(type) || (type === "fallback" && remedies.includes("rollback"));
}

/** Fills in the versions that an action moves traffic between. `version` is the one named, if any. */
export function intentFor(
  type: ActionType,
  reason: string,
  version: string | null,
  { champion, previous, fallback, canary }: Deployment,
  { fallback_version }: ResponderConfig,
): Intent {
  const culprit = version ?? canary?.version ?? champion;
  const earlier = previous ?? (fallback_version === culprit ? null : fallback_version) ?? null;
  const versions: Record<ActionType, [from: string | null, to: string | null]> = {
    fallback: [champion, version ?? fallback_version ?? null],
    restore: [fallback?.version ?? null, champion],
    rollback: [culprit, culprit === champion ? earlier : champion],
    retrain: [null, null],
    promote: [champion, version ?? canary?.version ?? null],
  };
  const [from, to] = versions[type];
  return { type, reason, from, to };
}

/** The primary's own rows must show it: traffic that moved to the fallback says nothing of it. */
function hasRecovered({ fallback }: Deployment, { detectors }: Incident, situation: Situation): boolean {
  const ofPrimary = ({ version = "" }: { version?: string }): boolean => version !== fallback?.version;
  const judged = situation.findings.some(
    (each) => ofPrimary(each) && each.status === "ok" && each.rows > 0 && each.detector !== "traffic",
  );
  const served = situation.served.some((each) => ofPrimary(each) && each.rows > 0);
  // A model with no baseline may have nothing to judge, and then only its feeds' health sent it away.
  const onlyFeeds = detectors.every((detector) => detector === "upstream");
  const relapsing = situation.findings.some(
    (each) => ofPrimary(each) && isAlarming(each) && detectors.includes(each.detector),
  );
  return served && (judged || onlyFeeds) && !relapsing && !firingAlerts(situation).some(ofPrimary);
}

/**
 * Whether a finding is ground enough for an action. Only a break moves traffic, and only decay asks for a
 * retrain. A limit or a policy that the user wrote is obeyed whatever the shape.
 */
function callsFor(
  type: ActionType,
  sign: Finding,
  diagnosis: Diagnosis,
  responder: ResponderConfig,
): boolean {
  const { shape, status, warming_up } = sign;
  if (warming_up) return false;
  if (shape === undefined || responder.policy[diagnosis] !== undefined || diagnosis === "bad_release")
    return true;
  if (type === "retrain") return shape === "decay" || responder.retrain_after !== undefined;
  return shape === "break" && (status === "critical" || concernOf(sign) === "serving");
}

/** What should be done about an incident now: each is tried in turn, until one is not refused. */
export function remediesFor(ledger: Ledger, incident: Incident, situation: Situation): Intent[] {
  const { deployment, setting } = ledger;
  const { responder, window } = setting.settings;
  const intent = (type: ActionType, reason: string, version: string | null = null): Intent =>
    intentFor(type, reason, version, deployment, responder);
  if (deployment.fallback?.incident === incident.id && hasRecovered(deployment, incident, situation)) {
    return [intent("restore", "The primary's own traffic has stayed healthy, and its alerts have resolved.")];
  }
  const problems = withoutLeftovers(ledger, problemsOf(situation), situation);
  // Only while the evidence holds: an alert that is waiting to resolve calls for nothing.
  if (problems.length === 0 || incident.confirmed_at !== setting.now) return [];

  const { diagnosis, culprit, evidence } = incident;
  const reason = evidence
    .slice(0, 2)
    .map((text) => (text.endsWith(".") ? text : `${text}.`))
    .join(" ");
  const failing = problems.find(({ detector, status }) => detector === "errors" && status === "critical");
  const chosen =
    responder.policy[diagnosis] ?? (diagnosis === "serving" && failing ? "rollback" : REMEDIES[diagnosis]);
  const symptoms = symptomsOf(ledger, situation, incident.began_at);
  const signs = diagnosis.endsWith("_drift") ? signsOfDrift(symptoms) : signsOf(diagnosis, symptoms);
  if (chosen === "none" || !signs.some((sign) => callsFor(chosen, sign, diagnosis, responder))) return [];
  if (chosen === "retrain") {
    const lasted = setting.now - setting.settings.delay - driftNoticedAt(ledger, incident, situation);
    const needed = responder.retrain_after ?? 2 * window;
    return lasted < needed ? [] : [intent("retrain", `${reason} It has lasted ${formatDuration(lasted)}.`)];
  }
  const fallback = deployment.fallback ? [] : [intent("fallback", reason)];
  if (chosen !== "rollback") return fallback;
  return [
    intent("rollback", reason, culprit ?? failing?.version ?? deployment.champion),
    ...(failing ? fallback : []),
  ];
}
