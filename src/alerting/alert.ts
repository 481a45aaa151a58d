import { type Finding, type Severity, worstFirst } from "../common/finding.js";
import { iso, isoOrNull } from "../common/time.js";
import type { Kind, StateRecord } from "../store/repos/state.js";

/** The responder asks for a person under this name, as any detector would. */
export const RESPONDER_DETECTOR = "responder";

/** One problem with one subject, from when it was first seen (`created_at`) until it ends. */
export interface Alert extends StateRecord {
  /** '' when the rows name none. */
  version: string;
  detector: string;
  subject: string;
  /** A pending alert whose problem passes is `dropped`; nobody was told of it. */
  state: "pending" | "firing" | "resolved" | "dropped";
  /** Once firing, the worst that it has been. */
  severity: Severity;
  reason: string;
  metrics: Finding["metrics"];
  /** When its problem is estimated to have begun. Absent where windows are runs of rows, and in a record of 0.1.0. */
  onset_at?: number | undefined;
  fired_at: number | null;
  resolved_at: number | null;
  /** Since when the problem has been gone without a break. */
  clear_since: number | null;
  /** Why it resolved. */
  resolution: string | null;
}

export const ALERTS: Kind<Alert> = {
  name: "alert",
  isOpen: ({ state }) => state === "pending" || state === "firing",
};

/** A finding and its alert have the same key. */
export function alertKey({
  version = "",
  detector,
  subject,
}: Pick<Finding, "version" | "detector" | "subject">): string {
  return JSON.stringify([version, detector, subject]);
}

export function worstAlertsFirst(alerts: readonly Alert[]): Alert[] {
  const ranked = worstFirst(
    alerts.map((alert) => ({ alert, status: alert.severity, metrics: alert.metrics })),
  );
  return ranked.map(({ alert }) => alert);
}

/** As the API and webhooks show it. */
export interface PublicAlert
  extends Pick<
    Alert,
    "id" | "model" | "detector" | "subject" | "state" | "severity" | "reason" | "metrics" | "resolution"
  > {
  version: string | null;
  started_at: string;
  fired_at: string | null;
  resolved_at: string | null;
}

export function publicAlert(alert: Alert): PublicAlert {
  const { id, model, detector, subject, state, severity, reason, metrics, resolution } = alert;
  return {
    id,
    model,
    version: alert.version || null,
    detector,
    subject,
    state,
    severity,
    reason,
    metrics,
    started_at: iso(alert.created_at),
    fired_at: isoOrNull(alert.fired_at),
    resolved_at: isoOrNull(alert.resolved_at),
    resolution,
  };
}
