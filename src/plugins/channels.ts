import { publicAlert } from "../alerting/alert.js";
import type { Channel } from "../alerting/channels/channel.js";
import { createChannel } from "../alerting/channels/create.js";
import { DeliveryError, withoutUrls } from "../alerting/delivery.js";
import type { Notification } from "../alerting/notification.js";
import { InputError, messageOf } from "../common/errors.js";
import { suggestion } from "../common/suggest.js";
import { quoted } from "../common/text.js";
import { iso } from "../common/time.js";
import type { ChannelConfig } from "../config/channels.js";
import type { Plugins } from "./load.js";
import type { PluginNotification } from "./types.js";

/** Shorter options are words such as `on`, and hiding them would shred the message. */
const SHORTEST_SECRET = 6;

function textsIn(value: unknown): string[] {
  if (typeof value === "string") return value.length < SHORTEST_SECRET ? [] : [value];
  return typeof value === "object" && value !== null ? Object.values(value).flatMap(textsIn) : [];
}

/** A plugin's error, fit to be stored and shown. Any of its options may be a secret, so none is left in. */
export function pluginFailure(error: unknown, options: Record<string, unknown>): DeliveryError {
  const secrets = textsIn(options).sort((a, b) => b.length - a.length);
  const message = secrets.reduce(
    (text, each) => text.replaceAll(each, "[hidden]"),
    withoutUrls(messageOf(error)),
  );
  const { permanent, retryAfter } = Object(error) as Record<string, unknown>;
  return new DeliveryError(message, {
    permanent: permanent === true,
    retryAfter: typeof retryAfter === "number" && retryAfter > 0 ? retryAfter : undefined,
  });
}

function forPlugin(notification: Notification): PluginNotification {
  const { type, at, model, thread, alerts, firing, since, note, story, links } = notification;
  const { incident, cause, done } = story;
  return structuredClone({
    type,
    at: iso(at),
    model,
    thread,
    since: iso(since),
    note,
    story: { incident, cause, done },
    links,
    alerts: alerts.map(publicAlert),
    firing: firing.map(publicAlert),
  });
}

/** A configured channel, whether built in or a plugin's. */
export function openChannel(config: ChannelConfig, { channels }: Plugins): Channel {
  if (config.type !== "plugin") return createChannel(config);
  const { name, options } = config;
  const send = channels.get(name);
  if (!send)
    throw new InputError(
      `No plugin has a channel ${quoted(name)}. ${suggestion(name, [...channels.keys()])}`,
    );
  return {
    async send(notification, { id, signal, memo }) {
      try {
        const returned = await send(forPlugin(notification), { id, signal, memo, options });
        return typeof returned === "string" ? returned : undefined;
      } catch (error) {
        throw pluginFailure(error, options);
      }
    },
  };
}
