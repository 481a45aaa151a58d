import { describeFeedback } from "../common/feedback-text.js";
import { formatNumber } from "../common/text.js";
import { floorTo, formatDuration, iso, SECOND } from "../common/time.js";
import type { Diagnosis } from "../config/responder.js";
import type { Action } from "../responder/actions/action.js";
import { type Incident, onsetOf, RESPONDER } from "../responder/incidents/incident.js";

export const DIAGNOSIS_NAMES: Record<Diagnosis, string> = {
  upstream_data: "Broken upstream data",
  population_drift: "Population drift",
  concept_drift: "Concept drift",
  bad_release: "Bad release",
  serving: "Serving trouble",
  fairness: "Fairness gap",
  unknown: "Cause unknown",
};

export const when = (time: number): string => iso(floorTo(time, SECOND));

export const lengthOf = (start: number, end: number): string => formatDuration(Math.max(0, end - start));

export const inWords = (name: string): string => name.replaceAll("_", " ");

export function numberOrUnknown(value: number | null | undefined): string {
  return value === null || value === undefined ? "unknown" : formatNumber(value);
}

export function durationOf(incident: Incident, now: number): string {
  const [began_at, { closed_at }] = [onsetOf(incident), incident];
  return closed_at === null ? `${lengthOf(began_at, now)} so far` : lengthOf(began_at, closed_at);
}

export function verdictOf({ feedback }: Incident): string {
  return feedback ? `Marked ${describeFeedback(feedback)}` : "None given";
}

/** Who, if anybody, stood behind an action. */
export function decisionOf({ actor, decided_by, status, started_at }: Action): string {
  if (decided_by !== null) return `${status === "rejected" ? "Rejected" : "Approved"} by ${decided_by}`;
  if (actor !== RESPONDER) return `Asked for by ${actor}`;
  if (started_at !== null) return "Automatic, with no approval";
  if (status === "proposed") return "Awaits approval";
  return status === "refused" ? "Refused by a guardrail" : "Nobody decided";
}
