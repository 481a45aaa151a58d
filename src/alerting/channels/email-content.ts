import type { Message } from "./message.js";

const html = (text: string): string => text.replace(/[&<>"']/g, (sign) => `&#${sign.charCodeAt(0)};`);

function asText({ title, note, changes, facts, links }: Message): string {
  const paragraphs = [
    [title],
    note ? [note] : [],
    changes.map((line) => `- ${line}`),
    facts.map(({ label, text }) => `${label}: ${text}`),
    links.map(({ text, href }) => `${text}: ${href}`),
  ];
  return `${paragraphs.flatMap((lines) => (lines.length > 0 ? [lines.join("\n")] : [])).join("\n\n")}\n`;
}

function asHtml({ title, note, changes, facts, links }: Message): string {
  const within = (tag: string, parts: string[], between = ""): string =>
    parts.length > 0 ? `<${tag}>${parts.join(between)}</${tag}>\n` : "";
  const items = changes.map((line) => `<li>${html(line)}</li>`);
  const rows = facts.map(({ label, text }) => `<b>${label}:</b> ${html(text)}`);
  const anchors = links.map(({ text, href }) => `<a href="${html(href)}">${text}</a>`);
  return [
    within("h3", [html(title)]),
    within("p", note ? [html(note)] : []),
    within("ul", items),
    within("p", rows, "<br>"),
    within("p", anchors, " · "),
  ].join("");
}

export function emailContent(message: Message): { subject: string; text: string; html: string } {
  // A mail reader would decode `=?…?=` in a name into any characters, line breaks included.
  return { subject: message.title.replaceAll("=?", "= ?"), text: asText(message), html: asHtml(message) };
}
