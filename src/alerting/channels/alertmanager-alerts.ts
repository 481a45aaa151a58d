import { digest } from "../../common/digest.js";
import { iso, MINUTE } from "../../common/time.js";
import type { Alert } from "../alert.js";
import type { IncidentSummary, Links, Notification } from "../notification.js";
import { nameAlert, oneLine, webLink, wordMessage } from "./message.js";

/** An alert as Alertmanager's API takes it. */
export interface AlertmanagerAlert {
  labels: Record<string, string>;
  annotations: Record<string, string | undefined>;
  startsAt: string;
  endsAt: string;
  generatorURL?: string | undefined;
}

const LONGEST_LABEL = 200;
/** Longer than the usual `group_wait`, so that it is passed on before it ends. */
const NOTICE_LASTS = 5 * MINUTE;

/** Labels are an alert's identity, so names that look alike once cleaned are told apart by a digest. */
function label(text: string): string {
  const clean = oneLine(text, LONGEST_LABEL);
  return clean === text ? text : `${clean} ${digest(text)}`;
}

export function toPosted(
  alert: Alert,
  { links, story, ends }: { links: Links; story: IncidentSummary; ends: number },
): AlertmanagerAlert {
  const { model, version, detector, subject, severity } = alert;
  return {
    labels: {
      alertname: "Driftwarden",
      model: label(model),
      detector: label(detector),
      severity,
      ...(subject && { subject: label(subject) }),
      ...(version && { version: label(version) }),
    },
    annotations: {
      summary: oneLine(`${model}: ${nameAlert(alert)}`),
      description: oneLine(alert.reason),
      cause: oneLine(story.cause ?? "") || undefined,
      done: oneLine(story.done.toReversed().join("; ")) || undefined,
      runbook_url: webLink(links.runbook),
    },
    startsAt: iso(Math.min(alert.fired_at ?? alert.created_at, ends)),
    endsAt: iso(ends),
    generatorURL: webLink(links.model),
  };
}

/** A test or a failure report, as an alert that ends by itself. */
export function toNotice(notification: Notification, now: number): AlertmanagerAlert {
  const { title, note } = wordMessage(notification);
  const test = notification.type === "test";
  return {
    labels: test
      ? { alertname: "DriftwardenTest", severity: "info" }
      : { alertname: "DriftwardenDeliveryFailed", severity: "warning", model: label(notification.model) },
    annotations: { summary: title, description: note ?? undefined },
    startsAt: iso(now),
    endsAt: iso(now + NOTICE_LASTS),
  };
}
