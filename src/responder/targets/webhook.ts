import { postWebhook } from "../../alerting/channels/webhook.js";
import type { WebhookConfig } from "../../config/action-targets.js";
import type { Target } from "./target.js";

export function webhookTarget(endpoint: WebhookConfig): Target {
  return {
    name: "The webhook",
    async send({ action: { id, type, started_at, created_at }, payload }, signal) {
      const message = { type: `${type}.requested`, at: started_at ?? created_at, data: payload };
      await postWebhook(endpoint, message, { id: `msg_${id}`, signal });
      return undefined;
    },
  };
}
