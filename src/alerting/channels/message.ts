import type { Severity } from "../../common/finding.js";
import { ofVersion, plural, printable, truncate } from "../../common/text.js";
import { formatDuration, iso } from "../../common/time.js";
import type { Alert } from "../alert.js";
import type { Links, Notification } from "../notification.js";

/** A notification in words. Every string is one bounded line of plain text, which a channel must escape. */
export interface Message {
  title: string;
  note: string | null;
  /** What changed, worst first. */
  changes: string[];
  facts: { label: string; text: string }[];
  links: { text: string; href: string }[];
}

const MOST_CHANGES = 10;
const MOST_DONE = 5;
const LONGEST_NAME = 60;
const LONGEST_LINE = 400;
const LONGEST_LINK = 1000;

export function oneLine(text: string, limit = LONGEST_LINE): string {
  return truncate(printable(text).toWellFormed(), limit);
}

const name = (text: string): string => oneLine(text, LONGEST_NAME);

/** A test or a failure report: it has no alerts, and nothing follows it. */
export function standsAlone({ type }: Notification): boolean {
  return type === "test" || type === "delivery.failed";
}

export function endsThread(notification: Notification): boolean {
  return notification.firing.length === 0 && !standsAlone(notification);
}

export function worstSeverity(alerts: readonly Alert[]): Severity {
  return alerts.some(({ severity }) => severity === "critical") ? "critical" : "warning";
}

/** For a reader who has not seen the thread so far: all that is firing, not only the news. */
export function overview(notification: Notification): Notification {
  const { firing } = notification;
  return firing.length > 0 ? { ...notification, type: "alert.firing", alerts: firing } : notification;
}

export function nameAlert({ subject, detector, version }: Alert): string {
  const what = subject === "" || subject === detector ? detector : `${name(subject)} ${detector}`;
  return oneLine(what + ofVersion(name(version)));
}

export function headline(alerts: readonly Alert[]): string {
  const [worst] = alerts;
  if (!worst) return "no alerts";
  return alerts.length > 1 ? `${nameAlert(worst)} and ${alerts.length - 1} more` : nameAlert(worst);
}

function titleOf(notification: Notification): string {
  const { type, alerts, firing } = notification;
  const model = name(notification.model);
  if (endsThread(notification)) return `[Resolved] ${model}: no alerts are firing`;
  const states: Record<typeof type, string> = {
    "alert.firing": worstSeverity(alerts) === "critical" ? "Critical" : "Warning",
    "alert.resolved": "Partly resolved",
    "alert.reminder": `Still ${worstSeverity(firing)}`,
    "alert.acknowledged": "Acknowledged",
    "incident.updated": "Update",
    "delivery.failed": "Undelivered",
    test: "Test",
  };
  if (type === "test") return `[${states[type]}] Driftwarden can reach ${name(notification.channel)}`;
  const about = type === "delivery.failed" ? "another channel missed a notification" : headline(alerts);
  return `[${states[type]}] ${model}: ${about}`;
}

function describe(alert: Alert): string {
  const resolved = alert.state === "resolved";
  const detail = resolved ? (alert.resolution ?? alert.reason) : alert.reason;
  return oneLine(`${nameAlert(alert)}, ${resolved ? "resolved" : alert.severity}: ${detail}`);
}

function changesOf({ type, alerts }: Notification): string[] {
  // An update's news is its note; the alerts have been listed before.
  if (type === "incident.updated") return [];
  const lines = alerts.slice(0, MOST_CHANGES).map(describe);
  return alerts.length > lines.length ? [...lines, `and ${alerts.length - lines.length} more`] : lines;
}

function factsOf(notification: Notification): Message["facts"] {
  if (standsAlone(notification)) return [];
  const { type, at, since, alerts, firing, story } = notification;
  const tellsAll = type !== "alert.resolved" && alerts.length === firing.length;
  const earlier = story.done.length - MOST_DONE;
  const done = story.done.slice(-MOST_DONE).map((step) => oneLine(step, LONGEST_LINE / 2));
  const facts = {
    Since: `${iso(since)} (${formatDuration(Math.max(at - since, 0))})`,
    Firing: tellsAll || firing.length === 0 ? "" : `${plural(firing.length, "alert")}: ${headline(firing)}`,
    "Likely cause": oneLine(story.cause ?? ""),
    "Done so far": [...(earlier > 0 ? [plural(earlier, "earlier step")] : []), ...done].join("; "),
  };
  return Object.entries(facts).flatMap(([label, text]) => (text ? [{ label, text }] : []));
}

/** A link cannot be cut, so one that is too long, or is not to a web page, is left out. */
export function webLink(link: string | null): string | undefined {
  const href = link !== null && URL.canParse(link) ? new URL(link).href : "";
  return /^https?:/.test(href) && href.length <= LONGEST_LINK ? href : undefined;
}

function linksOf({ model, runbook }: Links): Message["links"] {
  return Object.entries({ "Model page": webLink(model), Runbook: webLink(runbook) }).flatMap(
    ([text, href]) => (href ? [{ text, href }] : []),
  );
}

export function wordMessage(notification: Notification): Message {
  return {
    title: titleOf(notification),
    note: notification.note ? oneLine(notification.note) : null,
    changes: changesOf(notification),
    facts: factsOf(notification),
    links: linksOf(notification.links),
  };
}
