import { Webhook } from "standardwebhooks";
import { iso, SECOND } from "../../common/time.js";
import { publicAlert } from "../alert.js";
import type { Notification } from "../notification.js";
import type { Attempt, Channel } from "./channel.js";
import { postJson } from "./http.js";
import { wordMessage } from "./message.js";

interface Endpoint {
  url: string;
  secret?: string | undefined;
  headers: Record<string, string>;
}

/** Posts a Standard Webhooks message, signed if the endpoint has a secret. */
export function postWebhook(
  { url, secret, headers }: Endpoint,
  message: { type: string; at: number; data: unknown },
  { id, signal }: Attempt,
): Promise<void> {
  const body = JSON.stringify({ type: message.type, timestamp: iso(message.at), data: message.data });
  const now = new Date();
  const standard = {
    "webhook-id": id,
    "webhook-timestamp": String(Math.floor(now.getTime() / SECOND)),
    ...(secret ? { "webhook-signature": new Webhook(secret).sign(id, now, body) } : {}),
  };
  return postJson(url, body, { headers: { ...headers, ...standard }, signal });
}

function dataOf(notification: Notification): Record<string, unknown> {
  const { model, thread, sequence, firing, since, note, story, links } = notification;
  const alerts = notification.alerts.map(publicAlert);
  return {
    // The worst alert's fields also stand at the top, for receivers that want only a headline.
    ...alerts[0],
    model,
    alerts,
    firing: firing.length,
    title: wordMessage(notification).title,
    thread,
    sequence,
    since: iso(since),
    note,
    incident: story.incident,
    cause: story.cause,
    done: story.done,
    links,
  };
}

export function webhookChannel(endpoint: Endpoint): Channel {
  return {
    async send(notification, attempt) {
      const { type, at } = notification;
      await postWebhook(endpoint, { type, at, data: dataOf(notification) }, attempt);
      return undefined;
    },
  };
}
