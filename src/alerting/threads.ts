import { digest } from "../common/digest.js";
import { rank, type Severity } from "../detectors/finding.js";
import type { Kind, StateRecord } from "../store/state.js";
import { type Alert, worstAlertsFirst } from "./alert.js";
import { NO_STORY, type Notification } from "./notification.js";
import { channelsFor, type Routing } from "./routing.js";

/** What one channel has been told about one model, from the first alert until the last resolves. */
export interface Thread extends StateRecord {
  channel: string;
  /** Each firing alert's id, with the severity that was announced. */
  told: Record<string, Severity>;
  /** How many notifications it has had. */
  length: number;
}

export const THREADS: Kind<Thread> = { name: "thread", isOpen: ({ told }) => Object.keys(told).length > 0 };

function continueThread(
  thread: Thread,
  alerts: readonly Alert[],
  routing: Routing,
  now: number,
): [Thread, Notification[]] {
  const told = (alert: Alert): Severity | undefined => thread.told[alert.id];
  const belongs = (alert: Alert): boolean =>
    Boolean(told(alert)) || channelsFor(alert, routing).includes(thread.channel);
  const firing = worstAlertsFirst(alerts.filter((alert) => alert.state === "firing" && belongs(alert)));
  const news = {
    "alert.firing": firing.filter((alert) => rank(alert.severity) > rank(told(alert) ?? "ok")),
    "alert.resolved": worstAlertsFirst(alerts.filter((alert) => alert.state === "resolved" && told(alert))),
  };
  const { model, channel, id } = thread;
  const notifications = (["alert.firing", "alert.resolved"] as const)
    .filter((type) => news[type].length > 0)
    .map((type, index) => ({
      ...{ type, at: now, model, channel, thread: id, sequence: thread.length + index },
      ...{ alerts: news[type], firing, since: thread.created_at, note: null, story: NO_STORY },
      links: { model: null, runbook: null },
    }));
  const nowTold = Object.fromEntries(firing.map((alert) => [alert.id, alert.severity]));
  return [{ ...thread, told: nowTold, length: thread.length + notifications.length }, notifications];
}

/** Tells each channel what it does not yet know, in one message however many alerts changed. */
export function advanceThreads(
  open: readonly Thread[],
  { model, alerts, now }: { model: string; alerts: readonly Alert[]; now: number },
  routing: Routing,
): { threads: Thread[]; notifications: Notification[] } {
  const fresh = Object.keys(routing.channels)
    .filter((channel) => !open.some((thread) => thread.channel === channel))
    .map((channel) => ({
      id: digest(model, channel, now),
      model,
      created_at: now,
      channel,
      told: {},
      length: 0,
    }));
  const changed = [...open, ...fresh]
    .map((thread) => continueThread(thread, alerts, routing, now))
    .filter(([, notifications]) => notifications.length > 0);
  return { threads: changed.map(([thread]) => thread), notifications: changed.flatMap(([, sent]) => sent) };
}
