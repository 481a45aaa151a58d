import { type Document, type ErrorCode, type LineCounter, parseDocument } from "yaml";

export type Path = readonly PropertyKey[];

export interface Problem {
  /** Where in the file's text. */
  offset: number;
  path: Path;
  /** What is wrong, then the likely fix. */
  message: string;
}

const QUOTE_IT = "Put the value in quotes.";
const CHECK_LAYOUT = "Check the indentation, and quote a value that holds a colon and a space.";

// The parser's own messages can quote the file, secrets included.
const EXPLANATIONS: Partial<Record<ErrorCode, string>> = {
  BAD_ALIAS: `a value that starts with * or & is an alias or an anchor. ${QUOTE_IT}`,
  BAD_DQ_ESCAPE: "a backslash in double quotes starts an escape. Use single quotes.",
  BAD_INDENT: "the indentation is off, or a bracket is not closed. Line up the keys of one section.",
  BAD_SCALAR_START: `a value cannot start with this character. ${QUOTE_IT}`,
  BLOCK_AS_IMPLICIT_KEY: `a section cannot start here. ${CHECK_LAYOUT}`,
  MISSING_CHAR: "something is missing. Look for an open quote or bracket, or a lost colon, comma or space.",
  MULTILINE_IMPLICIT_KEY: "a key runs over several lines. Put a colon and a space after it.",
  MULTIPLE_DOCS: "a second document starts here. Remove the --- line.",
  RESOURCE_EXHAUSTION: "this is nested too deeply. Remove some levels.",
  TAB_AS_INDENT: "a tab is used to indent. Use spaces.",
  TAG_RESOLVE_FAILED: `a value that starts with ! is a tag. ${QUOTE_IT}`,
};

function explain(code: ErrorCode, line: string): string {
  if (/[[{][^"']*\$\{/.test(line)) return `a variable inside { } or [ ] needs quotes. Write "\${NAME}".`;
  if (/:\s+\*[\s/]/.test(line)) return `a value that starts with * is an alias. ${QUOTE_IT}`;
  return EXPLANATIONS[code] ?? `this is not valid YAML. ${CHECK_LAYOUT}`;
}

/** Parses YAML, reporting the first syntax error of each line: the rest follow from it. */
export function parseYaml(text: string, lines: LineCounter): { document: Document; problems: Problem[] } {
  const document = parseDocument(text, {
    lineCounter: lines,
    prettyErrors: false,
    schema: "core",
    uniqueKeys: false,
  });
  const tags = document.warnings.filter(({ code }) => code === "TAG_RESOLVE_FAILED");
  const byLine = new Map<number, Problem>();
  for (const { code, pos } of [...document.errors, ...tags]) {
    const { line } = lines.linePos(pos[0]);
    if (byLine.has(line)) continue;
    const source = text.slice(lines.lineStarts[line - 1], lines.lineStarts[line]).slice(0, 1000);
    byLine.set(line, { offset: pos[0], path: [], message: explain(code, source) });
  }
  return { document, problems: [...byLine.values()] };
}
