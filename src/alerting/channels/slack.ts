import type { ChannelOf } from "../../config/channels.js";
import { DeliveryError } from "../delivery.js";
import type { Notification } from "../notification.js";
import type { Channel } from "./channel.js";
import { postJson } from "./http.js";
import { endsThread, overview, wordMessage } from "./message.js";
import { callSlack } from "./slack-api.js";
import { AS_WRITTEN, slackContent } from "./slack-blocks.js";
import { slackButtons } from "./slack-buttons.js";

type Config = ChannelOf<"slack">;

const contentOf = (notification: Notification): ReturnType<typeof slackContent> =>
  slackContent(wordMessage(notification));

/** Without a signing secret, no click could be believed. */
function withButtons(config: Config, notification: Notification): ReturnType<typeof slackContent> {
  const { text, blocks } = contentOf(notification);
  return { text, blocks: config.signing_secret ? [...blocks, ...slackButtons(notification)] : blocks };
}

/** A reply reaches only the thread's followers, which will not do for a reminder or the turn to critical. */
function concernsEveryone({ type, alerts, firing }: Notification): boolean {
  const critical = firing.filter(({ severity }) => severity === "critical");
  const news = new Set(alerts.map(({ id }) => id));
  const escalates =
    type === "alert.firing" && critical.length > 0 && critical.every(({ id }) => news.has(id));
  return escalates || type === "alert.reminder";
}

/** False if Slack refuses for good, as when the first message was deleted. Other failures are thrown. */
async function succeeds(call: Promise<unknown>): Promise<boolean> {
  try {
    await call;
    return true;
  } catch (error) {
    if (error instanceof DeliveryError && error.advice.permanent) return false;
    throw error;
  }
}

/** Returns the new message's place: the channel's id, which editing needs instead of its name, and `ts`. */
async function startThread(config: Config, notification: Notification, signal: AbortSignal): Promise<string> {
  const content = withButtons(config, overview(notification));
  const { channel, ts } = await callSlack(config, signal, (chat) =>
    chat.postMessage({ channel: config.channel, ...content, ...AS_WRITTEN }),
  );
  return `${channel} ${ts}`;
}

async function reply(
  config: Config,
  notification: Notification,
  { memo, signal }: { memo: string; signal: AbortSignal },
): Promise<void> {
  const [channel = "", ts = ""] = memo.split(" ");
  const content = withButtons(config, notification);
  // The edit comes first, because a retry can repeat it unseen. If it is refused, the channel is told.
  const broadcast = endsThread(notification)
    ? !(await succeeds(callSlack(config, signal, (chat) => chat.update({ channel, ts, ...content }))))
    : concernsEveryone(notification);
  const message = { channel, thread_ts: ts, ...content, ...AS_WRITTEN };
  await callSlack(config, signal, (chat) =>
    chat.postMessage(broadcast ? { ...message, reply_broadcast: true } : message),
  );
}

export function slackChannel(config: Config): Channel {
  return {
    async send(notification, { memo, signal }) {
      if (memo && (await succeeds(reply(config, notification, { memo, signal })))) return undefined;
      return startThread(config, notification, signal);
    },
  };
}

/** An incoming webhook does not say which message it made, so there are no threads or edits. */
export function slackWebhookChannel({ url }: ChannelOf<"slack_webhook">): Channel {
  return {
    async send(notification, { signal }) {
      await postJson(url, JSON.stringify({ ...contentOf(notification), ...AS_WRITTEN }), { signal });
      return undefined;
    },
  };
}
