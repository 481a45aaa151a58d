import { createHash } from "node:crypto";
import { asLine, type Block, type Document } from "./document.js";

const STYLE = `
:root { color-scheme: light dark; }
body { max-width: 62rem; margin: 2rem auto; padding: 0 1rem; font: 15px/1.5 system-ui, sans-serif; overflow-wrap: break-word; }
h1 { margin-bottom: 0; font-size: 1.7rem; line-height: 1.25; }
h1 + p { margin-top: 0.3rem; opacity: 0.7; }
h2 { margin-top: 2.2rem; padding-bottom: 0.2rem; border-bottom: 1px solid #8886; font-size: 1.2rem; }
h3 { margin-bottom: 0.3rem; font-size: 1rem; }
dl { display: grid; grid-template-columns: max-content minmax(0, 1fr); gap: 0.25rem 1.5rem; }
dt { font-weight: 600; }
dd { margin: 0; }
.scroll { margin: 1rem 0; overflow-x: auto; }
table { width: 100%; border-collapse: collapse; font-size: 0.9rem; font-variant-numeric: tabular-nums; }
th, td { padding: 0.35rem 1rem 0.35rem 0; border-bottom: 1px solid #8884; text-align: left; vertical-align: top; }
.short { white-space: nowrap; }
.missing { padding: 0.5rem 0.8rem; border-left: 3px solid #c80; background: #c802; }
@media print { tr { break-inside: avoid; } h2, h3 { break-after: avoid; } .scroll { overflow: visible; } }
`;

/** The page may use its own style sheet, and nothing else. */
export const CONTENT_POLICY = `default-src 'none'; style-src 'sha256-${createHash("sha256").update(STYLE).digest("base64")}'; base-uri 'none'; form-action 'none'`;

/** Cells up to the length of a time are not wrapped. */
const SHORT = 20;

const text = (written: string): string =>
  asLine(written).replace(/[&<>"']/g, (mark) => `&#${mark.charCodeAt(0)};`);
const element = (name: string, written: string): string => `<${name}>${text(written)}</${name}>`;
const cell = (written: string): string =>
  `<td${written.length <= SHORT ? ' class="short"' : ""}>${text(written)}</td>`;

function markupOf(block: Block): string {
  switch (block.type) {
    case "paragraph":
      return element("p", block.text);
    case "missing":
      return `<p class="missing">${text(block.text)}</p>`;
    case "subheading":
      return element("h3", block.text);
    case "list":
      return `<ul>${block.items.map((item) => element("li", item)).join("")}</ul>`;
    case "facts":
      return `<dl>${block.facts.map(([label, value]) => element("dt", label) + element("dd", value)).join("")}</dl>`;
    case "table": {
      const head = block.head.map((name) => element("th", name)).join("");
      const rows = block.rows.map((cells) => `<tr>${cells.map(cell).join("")}</tr>`).join("\n");
      return `<div class="scroll"><table><thead><tr>${head}</tr></thead><tbody>\n${rows}\n</tbody></table></div>`;
    }
  }
}

/** One file, with no script. */
export function toHtml({ title, subtitle, sections }: Document): string {
  const parts = sections.flatMap(({ heading, blocks }) => [element("h2", heading), ...blocks.map(markupOf)]);
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="${CONTENT_POLICY}">
<meta name="viewport" content="width=device-width, initial-scale=1">
${element("title", title)}
<style>${STYLE}</style>
</head>
<body>
${[element("h1", title), element("p", subtitle), ...parts].join("\n")}
</body>
</html>
`;
}
