import { asLine, type Block, type Document } from "./document.js";

/** Inline markup, an underscore that is not inside a word, and the points at which GitHub finds a link. */
const INLINE = /[\\`*[\]<>|&~#$@]|(?<![\p{L}\p{N}])_|_(?![\p{L}\p{N}])|:(?=\/\/)|(?<=www)\./giu;

function text(written: string): string {
  return asLine(written)
    .replace(INLINE, "\\$&")
    .replace(/^[-+=:](?![\d.])/, "\\$&")
    .replace(/^(\d+)([.)])(?= |$)/, "$1\\$2");
}

const row = (cells: string[]): string => `| ${cells.join(" | ")} |`;

function linesOf(block: Block): string[] {
  switch (block.type) {
    case "paragraph":
      return [text(block.text)];
    case "missing":
      return [`> ${text(block.text)}`];
    case "subheading":
      return [`### ${text(block.text)}`];
    case "list":
      return block.items.map((item) => `- ${text(item)}`);
    case "facts":
      return block.facts.map(([label, value]) => `- **${text(label)}:** ${text(value)}`);
    case "table":
      return [
        block.head.map(text),
        block.head.map(() => "---"),
        ...block.rows.map((cells) => cells.map(text)),
      ].map(row);
  }
}

/** CommonMark, with GitHub's tables. */
export function toMarkdown({ title, subtitle, sections }: Document): string {
  const parts = sections.flatMap(({ heading, blocks }) => [
    `## ${text(heading)}`,
    ...blocks.map((block) => linesOf(block).join("\n")),
  ]);
  return `${[`# ${text(title)}`, text(subtitle), ...parts].join("\n\n")}\n`;
}
