import { Webhook } from "standardwebhooks";
import { iso, SECOND } from "../../common/time.js";
import { publicAlert } from "../alert.js";
import type { Attempt, Channel } from "./channel.js";
import { postJson } from "./http.js";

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

export function webhookChannel(endpoint: Endpoint): Channel {
  return {
    async send({ type, at, alerts, firing }, attempt) {
      const all = alerts.map(publicAlert);
      // The worst alert's fields also stand at the top, for receivers that want only a headline.
      await postWebhook(
        endpoint,
        { type, at, data: { ...all[0], alerts: all, firing: firing.length } },
        attempt,
      );
      return undefined;
    },
  };
}
