import { MAX_ROW_LENGTH } from "./reading.js";

export interface Row {
  /** Where it starts in the file, from 1. */
  line: number;
  /** Null when its quotes do not pair up. */
  cells: string[] | null;
}

/** Where the quote that closes a cell stands, or -1. A doubled quote is part of the text. */
function closingQuote(text: string, from: number): number {
  let at = text.indexOf('"', from);
  while (at >= 0 && text[at + 1] === '"') at = text.indexOf('"', at + 2);
  return at;
}

/**
 * Splits lines into cells by the engine's own rules, so that a file reads the same whichever of them
 * parses it. Unlike the engine, it loses only the one line to a stray quote.
 */
export class CsvSplitter {
  #lines: string[] = [];
  #line = 1;

  constructor(readonly delimiter: string) {}

  /** The rows that these lines complete. */
  push(lines: readonly string[], last = false): Row[] {
    const all = this.#lines.concat(lines);
    const rows: Row[] = [];
    let index = 0;
    while (index < all.length) {
      const found = this.#row(all, index);
      if (found === "open" && !last) break;
      rows.push({ line: this.#line + index, cells: typeof found === "string" ? null : found.cells });
      index = typeof found === "string" ? index + 1 : found.next;
    }
    this.#lines = all.slice(index);
    this.#line += index;
    return rows;
  }

  #row(lines: string[], first: number): { cells: string[]; next: number } | "open" | "broken" {
    let [text, next, at] = [lines[first] ?? "", first + 1, 0];
    if (!text.includes('"')) return { cells: text.split(this.delimiter), next };
    const cells: string[] = [];
    for (; at <= text.length; at++) {
      at = this.#skipSpaces(text, at);
      if (text[at] !== '"') {
        const end = text.indexOf(this.delimiter, at);
        cells.push(text.slice(at, end < 0 ? undefined : end));
        at = end < 0 ? text.length : end;
        continue;
      }
      let [cell, from, end] = ["", at + 1, closingQuote(text, at + 1)];
      while (end < 0) {
        cell += `${text.slice(from)}\n`;
        if (cell.length > MAX_ROW_LENGTH) return "broken";
        if (next === lines.length) return "open";
        text = lines[next++] ?? "";
        [from, end] = [0, closingQuote(text, 0)];
      }
      cells.push((cell + text.slice(from, end)).replaceAll('""', '"'));
      at = this.#skipSpaces(text, end + 1);
      if (at < text.length && text[at] !== this.delimiter) return "broken";
    }
    return { cells, next };
  }

  #skipSpaces(text: string, from: number): number {
    let at = from;
    while ((text[at] === " " || text[at] === "\t") && text[at] !== this.delimiter) at++;
    return at;
  }
}

export async function* csvRows(lines: AsyncIterable<string[]>, delimiter: string): AsyncGenerator<Row[]> {
  const splitter = new CsvSplitter(delimiter);
  for await (const batch of lines) yield splitter.push(batch);
  yield splitter.push([], true);
}
