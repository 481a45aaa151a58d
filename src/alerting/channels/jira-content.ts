import type { Message } from "./message.js";

const text = (words: string, ...marks: object[]): object => ({
  type: "text",
  text: words,
  ...(marks.length > 0 && { marks }),
});
const paragraph = (...content: object[]): object => ({ type: "paragraph", content });
const STRONG = { type: "strong" };

/** A message in the Atlassian Document Format, whose text is never read as markup or as a mention. */
export function jiraDocument({ title, note, changes, facts, links }: Message): object {
  const items = changes.map((change) => ({ type: "listItem", content: [paragraph(text(change))] }));
  const content = [
    paragraph(text(title, STRONG)),
    ...(note ? [paragraph(text(note))] : []),
    ...(items.length > 0 ? [{ type: "bulletList", content: items }] : []),
    ...facts.map((fact) => paragraph(text(`${fact.label}: `, STRONG), text(fact.text))),
    ...links.map((link) => paragraph(text(link.text, { type: "link", attrs: { href: link.href } }))),
  ];
  return { type: "doc", version: 1, content };
}
