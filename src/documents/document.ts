import { printable, truncate } from "../common/text.js";

/** Every string in a document is plain text. Only the renderers write markup. */
export type Block =
  | { type: "paragraph"; text: string }
  /** Says that something is unknown or unwatched, so that a reader does not take silence for health. */
  | { type: "missing"; text: string }
  | { type: "subheading"; text: string }
  | { type: "list"; items: string[] }
  | { type: "facts"; facts: [label: string, value: string][] }
  | { type: "table"; head: string[]; rows: string[][] };

export interface Section {
  heading: string;
  blocks: Block[];
}

export interface Document {
  title: string;
  subtitle: string;
  sections: Section[];
}

const LONGEST_TEXT = 2000;
const MOST_ROWS = 200;

/** One bounded line, which cannot leave its cell or paragraph. */
export function asLine(text: string): string {
  return truncate(printable(text).toWellFormed().trim(), LONGEST_TEXT);
}

export const paragraph = (text: string): Block => ({ type: "paragraph", text });
export const missing = (text: string): Block => ({ type: "missing", text });
export const subheading = (text: string): Block => ({ type: "subheading", text });

export function facts(values: Record<string, string>): Block {
  return { type: "facts", facts: Object.entries(values) };
}

/** A table, or `otherwise` if it has no rows. A long one keeps both of its ends, and says so. */
export function table(head: string[], rows: string[][], otherwise: Block): Block[] {
  if (rows.length === 0) return [otherwise];
  if (rows.length <= MOST_ROWS) return [{ type: "table", head, rows }];
  const half = MOST_ROWS / 2;
  return [
    { type: "table", head, rows: [...rows.slice(0, half), ...rows.slice(-half)] },
    missing(`Only the first and last ${half} of ${rows.length} rows are shown.`),
  ];
}
