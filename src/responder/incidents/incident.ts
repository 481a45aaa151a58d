import { type Alert, RESPONDER_DETECTOR } from "../../alerting/alert.js";
import type { Severity } from "../../common/finding.js";
import { iso, isoOrNull, type Span } from "../../common/time.js";
import type { Diagnosis } from "../../config/responder.js";
import type { Kind, StateRecord } from "../../store/repos/state.js";
import { type Cause, publicCause } from "./cause.js";
import { dismisses, type Feedback, publicFeedback } from "./feedback.js";

export const RESPONDER = RESPONDER_DETECTOR;

/** A cause explains those after it: corrupt rows also drift, and drift also costs accuracy. */
export const PRECEDENCE: Diagnosis[] = [
  "bad_release",
  "upstream_data",
  "serving",
  "concept_drift",
  "population_drift",
  "fairness",
  "unknown",
];

export interface TimelineEntry {
  at: number;
  type:
    | "opened"
    | "alert"
    | "diagnosis"
    | "action"
    | "escalation"
    | "feedback"
    | "closed"
    | "acknowledgement"
    | "silence";
  /** A person, or `responder`. */
  actor: string;
  text: string;
  /** The id of the action that it is about. */
  action?: string;
}

/** What is thought to be wrong, and why. */
export interface Assessment {
  diagnosis: Diagnosis;
  /** In plain words, the conclusion first. */
  evidence: string[];
  /** The version at fault, in a bad release. */
  culprit: string | null;
}

/** One trouble of a model, from its first alert (`created_at`) until the last resolves and traffic is back. */
export interface Incident extends StateRecord, Assessment {
  /** The start of the first window in which it showed. */
  began_at: number;
  /** When it is estimated to have begun, within that window. Read it through `onsetOf`. */
  onset_at?: number | undefined;
  closed_at: number | null;
  severity: Severity;
  subjects: string[];
  /** The detectors that have fired in it. */
  detectors: string[];
  /** The ids of its open alerts. Absent in a record of 0.1.0, where a model's one open incident had them all. */
  alerts?: string[];
  /** What has called for an action. Absent in a record of 0.1.0. */
  causes?: Cause[];
  /** When the evidence last bore the diagnosis out. */
  confirmed_at: number;
  /** When its rows were corrupt, and so unfit to train on. */
  broken: Span | null;
  /** Why it needs a person, if it does. */
  escalation: string | null;
  /** A copy of the verdict that stands, saved in the same insert. Absent until one is given. */
  feedback?: Feedback | null;
  /** Entries are only ever added. */
  timeline: TimelineEntry[];
}

export const INCIDENTS: Kind<Incident> = { name: "incident", isOpen: ({ closed_at }) => closed_at === null };

/** What people are told. Decisions keep to `began_at`, which errs on the early side. */
export function onsetOf({ onset_at, began_at }: Incident): number {
  return onset_at ?? began_at;
}

export function holdsAlert({ alerts }: Incident, { id }: Pick<Alert, "id">): boolean {
  return alerts?.includes(id) ?? true;
}

/** The open incidents, the one with the deepest cause first. */
export function openIncidentsOf(incidents: readonly Incident[]): Incident[] {
  return incidents
    .filter(INCIDENTS.isOpen)
    .sort((a, b) => PRECEDENCE.indexOf(a.diagnosis) - PRECEDENCE.indexOf(b.diagnosis));
}

/** When its rows were corrupt, unless a person has said that they were not. */
export function brokenSpanOf({ broken, feedback }: Incident): Span | null {
  return dismisses(feedback) ? null : broken;
}

export function publicIncident(incident: Incident): Record<string, unknown> {
  const { id, model, diagnosis, evidence, severity, subjects, escalation, culprit } = incident;
  return {
    id,
    model,
    state: INCIDENTS.isOpen(incident) ? "open" : "closed",
    began_at: iso(onsetOf(incident)),
    opened_at: iso(incident.created_at),
    closed_at: isoOrNull(incident.closed_at),
    diagnosis,
    evidence,
    severity,
    subjects,
    version: culprit,
    escalation,
    causes: (incident.causes ?? []).map(publicCause),
    feedback: incident.feedback ? publicFeedback(incident.feedback) : null,
    timeline: incident.timeline.map((entry) => ({ ...entry, at: iso(entry.at) })),
  };
}
