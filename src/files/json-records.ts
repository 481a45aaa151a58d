import type { LocalFile } from "../store/staging/formats.js";
import { linesOf, rowTooLong, textOf } from "./lines.js";
import { type FileRead, MAX_ROW_LENGTH, refusal } from "./reading.js";

/** One row's JSON, and the line it starts on. */
export interface JsonRecord {
  line: number;
  text: string;
}

/** JSON Lines: a damaged line costs only itself. */
export async function* recordsByLine(reading: FileRead, file: LocalFile): AsyncGenerator<JsonRecord[]> {
  let line = 0;
  for await (const lines of linesOf(reading, file)) {
    yield lines.map((text) => ({ line: ++line, text: text.trim() })).filter(({ text }) => text !== "");
  }
}

/** Finds where values end, in an array or in a run of objects, however they are spread over lines. */
class ValueScanner {
  line = 1;
  inArray = false;
  open: JsonRecord | undefined;
  #depth = 0;
  #inString = false;
  #escaped = false;

  push(text: string): JsonRecord[] {
    const records: JsonRecord[] = [];
    let start = 0;
    for (let at = 0; at < text.length; at++) {
      const character = text.charAt(at);
      if (character === "\n") this.line++;
      if (!this.open) {
        if (!this.#starts(character)) continue;
        this.open = { line: this.line, text: "" };
        start = at;
      }
      const end = this.#step(character);
      if (end === undefined) continue;
      records.push({ line: this.open.line, text: this.open.text + text.slice(start, at + end) });
      this.open = undefined;
    }
    if (this.open) this.open.text += text.slice(start);
    return records;
  }

  #starts(character: string): boolean {
    if (character !== (this.inArray ? "]" : "[")) return character !== "," && character.trim() !== "";
    this.inArray = !this.inArray;
    return false;
  }

  /** 1 if the value ends with this character, 0 if it ended just before, and otherwise undefined. */
  #step(character: string): number | undefined {
    if (this.#inString) {
      this.#inString = this.#escaped || character !== '"';
      this.#escaped = !this.#escaped && character === "\\";
    } else if (character === '"') this.#inString = true;
    else if (character === "{" || character === "[") this.#depth++;
    else if (this.#depth > 0) {
      if ((character === "}" || character === "]") && --this.#depth === 0) return 1;
    } else if (",]\n".includes(character)) {
      if (character === "]") this.inArray = false;
      return 0;
    }
    return undefined;
  }
}

export async function* recordsByBracket(reading: FileRead, file: LocalFile): AsyncGenerator<JsonRecord[]> {
  const scanner = new ValueScanner();
  for await (const text of textOf(file)) {
    yield scanner.push(text);
    if (scanner.open && scanner.open.text.length > MAX_ROW_LENGTH)
      throw rowTooLong(reading, scanner.open.line);
  }
  if (scanner.open || scanner.inArray) {
    const from = scanner.open?.line ?? scanner.line;
    throw refusal(
      reading,
      `the JSON is cut short, or a bracket or quote from line ${from} on is never closed.`,
    );
  }
}

const STRING = String.raw`"[^"\\]*(?:\\.[^"\\]*)*(?:"|\\?$)`;
const TOKEN = new RegExp(String.raw`${STRING}|-?Infinity|NaN|-?\d[\d.eE+-]*`, "gs");
const NEEDS_QUOTES = /NaN|Infinity|(?<![.\d])\d{16,}(?![.\deE])/;

/** Parses JSON, keeping Python's bare NaN and Infinity, and ids too long for a float, as text. */
export function parseRecord(text: string): unknown {
  const quote = (token: string): string =>
    token[0] !== '"' && NEEDS_QUOTES.test(token) ? `"${token}"` : token;
  try {
    return JSON.parse(NEEDS_QUOTES.test(text) ? text.replace(TOKEN, quote) : text);
  } catch {
    return undefined;
  }
}
