import type { ChannelConfig } from "../../config/schema.js";
import type { Channel } from "./channel.js";
import { webhookChannel } from "./webhook.js";

export function createChannel(config: ChannelConfig): Channel {
  switch (config.type) {
    case "webhook":
      return webhookChannel(config);
  }
}
