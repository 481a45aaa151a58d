import { styleText } from "node:util";
import stringWidth from "string-width";
import { sum } from "../common/collections.js";
import type { Status } from "../common/finding.js";
import { printable } from "../common/text.js";

export type Style = "bold" | "dim" | "red" | "yellow" | "green" | "cyan";

export const STATUS_STYLE: Record<Status, Style> = {
  ok: "green",
  no_data: "cyan",
  warning: "yellow",
  critical: "red",
};

/** What a stream can show. */
export interface Terminal {
  width: number;
  colour: boolean;
}

/** Plain text; styles are applied after it has been made printable and fitted. */
export interface Cell {
  text: string;
  style?: Style;
}

export interface TableColumn {
  title: string;
  alignRight?: boolean;
  /** Lets the column be cut down to this width when the table is too wide. */
  shrinkTo?: number;
}

const WIDTH_OF_A_PIPE = 100;
const GUTTER = "  ";
const graphemes = new Intl.Segmenter();

export function terminalOf(
  stream: Pick<NodeJS.WriteStream, "isTTY" | "columns">,
  env = process.env,
): Terminal {
  const width = [stream.columns, Number(env.COLUMNS)].find((columns) => columns >= 1) ?? WIDTH_OF_A_PIPE;
  return { width: Math.floor(width), colour: Boolean(stream.isTTY) && !env.NO_COLOR && env.TERM !== "dumb" };
}

export function paint(terminal: Terminal, style: Style | undefined, text: string): string {
  return style && terminal.colour ? styleText(style, text, { validateStream: false }) : text;
}

/** The longest start of `text` that takes at most `width` columns, but never less than one character. */
function startOf(text: string, width: number): string {
  let [start, used] = ["", 0];
  for (const { segment } of graphemes.segment(text)) {
    used += stringWidth(segment);
    if (used > width && start !== "") break;
    start += segment;
  }
  return start;
}

/** Users' text as one harmless line of at most `width` columns. */
export function fitToWidth(text: string, width: number): string {
  const line = printable(text);
  if (stringWidth(line) <= width) return line;
  return width > 2 ? `${startOf(line, width - 1)}…` : "…".repeat(Math.max(0, Math.min(1, width)));
}

/** Users' text as harmless lines of at most `width` columns, broken at spaces where possible. */
export function wrap(text: string, width: number): string[] {
  const lines: string[] = [];
  for (let rest = printable(text).trim(); rest !== ""; ) {
    const start = startOf(rest, width);
    const space = start === rest ? -1 : rest.lastIndexOf(" ", start.length);
    const end = space > 0 ? space : start.length;
    lines.push(rest.slice(0, end));
    rest = rest.slice(end).trimStart();
  }
  return lines;
}

function columnWidths(columns: readonly TableColumn[], rows: readonly Cell[][], room: number): number[] {
  const widths = columns.map((_, index) =>
    rows.reduce((widest, row) => Math.max(widest, stringWidth(printable(row[index]?.text ?? ""))), 0),
  );
  let excess = sum(widths) + GUTTER.length * (columns.length - 1) - room;
  return widths.map((width, index) => {
    const cut = Math.max(0, Math.min(excess, width - (columns[index]?.shrinkTo ?? width)));
    excess -= cut;
    return width - cut;
  });
}

/** A header line, then one line for each row. Columns that cannot be made to fit are left off from the right. */
export function table(
  terminal: Terminal,
  columns: readonly TableColumn[],
  body: readonly Cell[][],
): string[] {
  const rows = [columns.map(({ title }): Cell => ({ text: title, style: "dim" })), ...body];
  const widths = columnWidths(columns, rows, terminal.width);
  if (columns.length > 1 && sum(widths) + GUTTER.length * (columns.length - 1) > terminal.width) {
    return table(terminal, columns.slice(0, -1), body);
  }
  const render = ({ text, style }: Cell, index: number): string => {
    const width = widths[index] ?? 0;
    const fitted = fitToWidth(text, width);
    const [painted, padding] = [paint(terminal, style, fitted), " ".repeat(width - stringWidth(fitted))];
    return columns[index]?.alignRight ? padding + painted : painted + padding;
  };
  return rows.map((row) => row.slice(0, columns.length).map(render).join(GUTTER).trimEnd());
}

/** A reader that has gone, such as `head`, is not an error. */
export function ignoreClosedPipes(): void {
  for (const stream of [process.stdout, process.stderr])
    stream.on("error", (error: NodeJS.ErrnoException) => {
      if (error.code !== "EPIPE") throw error;
    });
}

/** Writes a line to standard output. */
export function print(text: string): void {
  process.stdout.write(`${text}\n`);
}
