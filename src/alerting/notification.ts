import type { Alert } from "./alert.js";

/** What the responder makes of a model's trouble. */
export interface IncidentSummary {
  incident: string | null;
  /** The likely cause, in a sentence. */
  cause: string | null;
  /** Absent without an incident, and in a delivery of 0.1.0. */
  diagnosis?: string | undefined;
  /** What has been done about it, oldest first. */
  done: string[];
  /** The model's actions that await approval. Absent in a delivery of 0.1.0. */
  proposals?: { id: string; summary: string }[];
}

/** That of a model's main incident, and a way to find that of any other. */
export interface IncidentSummaries extends IncidentSummary {
  about?(alert: Alert): IncidentSummary | undefined;
  ofIncident?(id: string | null): IncidentSummary;
}

/** One thing that the responder did. */
export interface Update {
  text: string;
  incident: string | null;
}

export const NO_INCIDENT_SUMMARY: IncidentSummary = { incident: null, cause: null, done: [] };

export interface Links {
  /** The model's page. */
  model: string | null;
  runbook: string | null;
}

/**
 * One message to one channel. A `delivery.failed` or a `test` is a thread of its own, with no alerts;
 * every other type belongs to a thread that began with `alert.firing`.
 */
export interface Notification {
  type:
    | "alert.firing"
    | "alert.resolved"
    | "alert.reminder"
    | "alert.acknowledged"
    | "incident.updated"
    | "delivery.failed"
    | "test";
  at: number;
  model: string;
  channel: string;
  thread: string;
  /** Its place in the thread, from 0. */
  sequence: number;
  /** The alerts that this is news of, worst first. For `incident.updated`, all that are firing. */
  alerts: Alert[];
  /** All of the thread's alerts that are still firing, worst first. Empty means the thread is over. */
  firing: Alert[];
  /** When the thread's first problem began. */
  since: number;
  /** Who acknowledged and why, what the responder just did, or which delivery failed. */
  note: string | null;
  story: IncidentSummary;
  links: Links;
}
