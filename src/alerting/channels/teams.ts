import type { ChannelOf } from "../../config/channels.js";
import type { Notification } from "../notification.js";
import type { Channel } from "./channel.js";
import { postJson } from "./http.js";
import { endsThread, standsAlone, wordMessage, worstSeverity } from "./message.js";

/** Teams refuses a message of over 28 KB. */
const MOST_BYTES = 27_000;

/** A TextRun shows its text as it is, where a TextBlock or a FactSet would read Markdown in it. */
function line(...runs: ({ text: string } & Record<string, unknown>)[]): object {
  return { type: "RichTextBlock", inlines: runs.map((run) => ({ type: "TextRun", ...run })) };
}

function colourOf(notification: Notification): string {
  if (standsAlone(notification)) return "default";
  if (endsThread(notification)) return "good";
  return worstSeverity(notification.firing) === "critical" ? "attention" : "warning";
}

function cardOf(notification: Notification, most: number): string {
  const { title, note, changes, facts, links } = wordMessage(notification);
  const content = {
    $schema: "http://adaptivecards.io/schemas/adaptive-card.json",
    type: "AdaptiveCard",
    version: "1.4",
    msteams: { width: "Full" },
    body: [
      line({ text: title, weight: "bolder", size: "medium", color: colourOf(notification) }),
      ...[...(note ? [note] : []), ...changes.slice(0, most)].map((text) => line({ text })),
      ...facts.map(({ label, text }) => line({ text: `${label}: `, weight: "bolder" }, { text })),
    ],
    actions: links.map(({ text, href }) => ({ type: "Action.OpenUrl", title: text, url: href })),
  };
  const attachments = [{ contentType: "application/vnd.microsoft.card.adaptive", contentUrl: null, content }];
  const body = JSON.stringify({ type: "message", attachments });
  return Buffer.byteLength(body) > MOST_BYTES && most > 0
    ? cardOf(notification, Math.min(most, changes.length) - 1)
    : body;
}

/** Posts an Adaptive Card to a Workflows webhook, which can neither reply to a message nor edit one. */
export function teamsChannel({ url }: ChannelOf<"teams">): Channel {
  return {
    async send(notification, { signal }) {
      await postJson(url, cardOf(notification, Number.POSITIVE_INFINITY), { signal });
      return undefined;
    },
  };
}
