import { postJson, TIMEOUT } from "../../alerting/channels/http.js";
import { oneLine } from "../../alerting/channels/message.js";
import { AS_WRITTEN, plainText } from "../../alerting/channels/slack-blocks.js";

const SLACK_ORIGIN = "https://hooks.slack.com";
const LONGEST = 2000;

/** A request must not be able to make the service post anywhere else. */
export function isReplyUrl(url: string, apiUrl: string): boolean {
  return URL.canParse(url) && [SLACK_ORIGIN, new URL(apiUrl).origin].includes(new URL(url).origin);
}

/** Tells only the person who clicked, and leaves the message as it is. */
export function reply(responseUrl: string, words: string): Promise<void> {
  const text = plainText(oneLine(words), LONGEST);
  const message = {
    response_type: "ephemeral",
    replace_original: false,
    text: text.text,
    blocks: [{ type: "section", text }],
    ...AS_WRITTEN,
  };
  return postJson(responseUrl, JSON.stringify(message), { signal: AbortSignal.timeout(TIMEOUT) });
}
