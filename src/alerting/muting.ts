import type { Severity } from "../common/finding.js";
import { iso } from "../common/time.js";
import type { ModelConfig } from "../config/model.js";
import type { Database } from "../store/db/database.js";
import { type Kind, loadState, type StateRecord } from "../store/repos/state.js";
import { type Alert, RESPONDER_DETECTOR } from "./alert.js";
import { channelsFor, type Routing } from "./routing.js";

/** Keeps matching alerts unannounced until `ends_at`. A `model` of '' and a null both match anything. */
export interface Silence extends StateRecord {
  detector: string | null;
  subject: string | null;
  ends_at: number;
  by: string;
  reason: string;
  /** Who ended it early. */
  expired_by: string | null;
  /** Set once `ends_at` is known to have passed, so that the record is no longer loaded. */
  over: boolean;
}

export const SILENCES: Kind<Silence> = { name: "silence", isOpen: ({ over }) => !over };

/** Someone has taken an alert on, at the severity it then had. */
export interface Acknowledgement extends StateRecord {
  alert: string;
  severity: Severity;
  by: string;
  reason: string | null;
}

/** Written once, and found by their alerts. */
export const ACKNOWLEDGEMENTS: Kind<Acknowledgement> = { name: "acknowledgement", isOpen: () => false };

/** What people have said about alerts. */
export interface Muting {
  silences: readonly Silence[];
  acknowledgements: readonly Acknowledgement[];
}

export const NO_MUTING: Muting = { silences: [], acknowledgements: [] };

export async function loadMuting(database: Database, alerts: readonly Alert[]): Promise<Muting> {
  const silences = await loadState(database, SILENCES, { open: true });
  const fired = alerts.filter(({ fired_at }) => fired_at !== null);
  if (fired.length === 0) return { ...NO_MUTING, silences };
  // By time rather than by id: a fleet's alert ids could outgrow a query.
  const since = fired.reduce((first, { created_at }) => Math.min(first, created_at), Number.MAX_SAFE_INTEGER);
  const models = [...new Set(fired.map(({ model }) => model))];
  return { silences, acknowledgements: await loadState(database, ACKNOWLEDGEMENTS, { models, since }) };
}

export function covers({ model, detector, subject }: Silence, alert: Alert): boolean {
  return (
    (model || alert.model) === alert.model &&
    (detector ?? alert.detector) === alert.detector &&
    (subject ?? alert.subject) === alert.subject
  );
}

export function describeCovered({ detector, subject }: Silence): string {
  return `${detector ?? "all"} alerts${subject === null ? "" : ` about ${subject}`}`;
}

export function silenceOf(alert: Alert, { silences }: Muting, now: number): Silence | undefined {
  return silences.find((silence) => now < silence.ends_at && covers(silence, alert));
}

/** An alert that has grown worse since it was acknowledged needs attention again. */
export function acknowledgementOf(alert: Alert, { acknowledgements }: Muting): Acknowledgement | undefined {
  return acknowledgements.find((each) => each.alert === alert.id && each.severity === alert.severity);
}

/** The model is failing its requests, or receives none. */
export function isOutage({ state, severity, detector, metrics }: Alert): boolean {
  const down = detector === "errors" || (detector === "traffic" && metrics.rows === 0);
  return down && state === "firing" && severity === "critical";
}

/** Those of a model's alerts that hold others back. One that goes to no channel must not. */
export function outagesAmong(alerts: readonly Alert[], settings: ModelConfig, routing: Routing): Alert[] {
  return alerts.filter((alert) => isOutage(alert) && channelsFor(alert, settings, routing).length > 0);
}

/** The outage that an alert follows from. A problem that began before it is a problem of its own. */
export function outageBehind(alert: Alert, outages: readonly Alert[]): Alert | undefined {
  if (isOutage(alert) || alert.detector === RESPONDER_DETECTOR) return undefined;
  return outages.find(
    ({ version, created_at }) =>
      created_at <= alert.created_at && (version === "" || alert.version === "" || version === alert.version),
  );
}

export interface PublicSilence
  extends Pick<Silence, "id" | "detector" | "subject" | "by" | "reason" | "expired_by"> {
  state: "active" | "expired";
  model: string | null;
  started_at: string;
  ends_at: string;
}

export function publicSilence(silence: Silence, now: number): PublicSilence {
  const { id, model, detector, subject, by, reason, expired_by, created_at, ends_at } = silence;
  return {
    id,
    state: now < ends_at ? "active" : "expired",
    model: model || null,
    detector,
    subject,
    by,
    reason,
    started_at: iso(created_at),
    ends_at: iso(ends_at),
    expired_by,
  };
}
