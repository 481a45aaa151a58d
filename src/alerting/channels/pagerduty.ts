import { iso } from "../../common/time.js";
import type { ChannelOf } from "../../config/channels.js";
import type { Notification } from "../notification.js";
import type { Channel } from "./channel.js";
import { below, postJson } from "./http.js";
import { endsThread, oneLine, overview, standsAlone, wordMessage, worstSeverity } from "./message.js";

const LONGEST_SUMMARY = 1024;
const LONGEST_SOURCE = 255;

interface Event {
  kind: "alert" | "change";
  body: Record<string, unknown>;
}

function contentOf(notification: Notification): { payload: Record<string, unknown>; links: unknown } {
  const { title, note, changes, facts, links } = wordMessage(notification);
  const details = Object.fromEntries(facts.map(({ label, text }) => [label, text]));
  const payload = {
    summary: oneLine(note ? `${title}. ${note}` : title, LONGEST_SUMMARY),
    source: oneLine(notification.model, LONGEST_SOURCE).trim() || "driftwarden",
    timestamp: iso(notification.at),
    custom_details: { ...(changes.length > 0 && { Alerts: changes }), ...details },
  };
  return { payload, links };
}

function action(name: string, { thread }: Notification, content: object = {}): Event {
  return { kind: "alert", body: { event_action: name, dedup_key: `driftwarden-${thread}`, ...content } };
}

function trigger(notification: Notification): Event {
  const { type, firing } = notification;
  const { payload, links } = contentOf(overview(notification));
  const severity = type === "test" ? "info" : worstSeverity(firing);
  return action("trigger", notification, {
    payload: { ...payload, severity, class: firing[0]?.detector ?? type },
    links,
    client: "Driftwarden",
  });
}

function eventsFor(notification: Notification): Event[] {
  // Nothing follows these, so an incident left open would stay open.
  if (standsAlone(notification)) return [trigger(notification), action("resolve", notification)];
  if (endsThread(notification)) return [action("resolve", notification)];
  const { type, alerts, firing } = notification;
  if (type === "alert.firing" || type === "alert.reminder") return [trigger(notification)];
  // This quiets the whole incident, so taking on a warning must not do it while something is critical.
  if (type === "alert.acknowledged" && worstSeverity(alerts) === worstSeverity(firing)) {
    return [action("acknowledge", notification)];
  }
  // Not a trigger, which would page again if someone had resolved the incident by hand.
  return [{ kind: "change", body: contentOf(notification) }];
}

export function pagerDutyChannel({ url, routing_key, change_events }: ChannelOf<"pagerduty">): Channel {
  const endpoints = { alert: below(url, "v2/enqueue"), change: below(url, "v2/change/enqueue") };
  return {
    async send(notification, { signal }) {
      for (const { kind, body } of eventsFor(notification)) {
        if (kind === "change" && !change_events) continue;
        await postJson(endpoints[kind], JSON.stringify({ routing_key, ...body }), { signal });
      }
      return undefined;
    },
  };
}
