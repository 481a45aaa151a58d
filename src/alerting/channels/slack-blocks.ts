import type { KnownBlock, PlainTextElement } from "@slack/web-api";
import { truncate } from "../../common/text.js";
import type { Message } from "./message.js";

const HEADER = 150;
const SECTION = 3000;
/** With these, the longest message stays under the 13,000 characters that Slack takes in all blocks. */
const LINE = 550;
const LINES_IN_SECTION = 5;
const LINKS = 2500;

const withEntities = (text: string): string =>
  text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

/** Slack counts the escaped text, so the cut comes second, and never inside an entity. */
function escaped(text: string, limit: number): string {
  return truncate(withEntities(text), limit).replace(/&[a-z]*…$/, "…");
}

/** `mrkdwn` has no escape for `*`, `_` or a backtick, so users' text only ever goes in plain text. */
const plain = (text: string): PlainTextElement => ({ type: "plain_text", text, emoji: false });

export function plainText(text: string, limit: number): PlainTextElement {
  return plain(escaped(text, limit));
}

function sections(lines: readonly string[], limit = LINE): KnownBlock[] {
  return Array.from({ length: Math.ceil(lines.length / LINES_IN_SECTION) }, (_, index) => {
    const group = lines.slice(index * LINES_IN_SECTION, (index + 1) * LINES_IN_SECTION);
    return { type: "section", text: plain(group.map((line) => escaped(line, limit)).join("\n")) };
  });
}

/** Not buttons: Slack shows a warning beside those unless the app answers their clicks. */
function linkRow(links: Message["links"]): KnownBlock[] {
  const elements = links
    .map(({ text, href }) => `<${withEntities(href.replaceAll("|", "%7C"))}|${text}>`)
    .filter((text) => text.length <= LINKS / links.length)
    .map((text) => ({ type: "mrkdwn" as const, text, verbatim: true }));
  return elements.length > 0 ? [{ type: "context", elements }] : [];
}

/** The content of a message, alike for the Web API and for incoming webhooks. */
export function slackContent({ title, note, changes, facts, links }: Message): {
  text: string;
  blocks: KnownBlock[];
} {
  const factLines = facts.map(({ label, text }) => `${label}: ${text}`);
  return {
    text: escaped(title, LINE),
    blocks: [
      { type: "header", text: plainText(title, HEADER) },
      ...sections(note ? [note] : []),
      ...sections(changes.map((line) => `• ${line}`)),
      ...sections(factLines, Math.floor(SECTION / Math.max(factLines.length, 1)) - 1),
      ...linkRow(links),
    ],
  };
}

/** Keeps Slack from finding markup in the fallback text, and from fetching links in users' text. */
export const AS_WRITTEN = { mrkdwn: false, unfurl_links: false, unfurl_media: false } as const;
