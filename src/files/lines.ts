import { createReadStream } from "node:fs";
import type { LocalFile } from "../store/staging/formats.js";
import { type FileRead, MAX_ROW_LENGTH, refusal } from "./reading.js";

const MAX_SAMPLE_BATCHES = 16;

export class NotUtf8Error extends Error {}

/** A UTF-8 file's text in pieces, with every line ending as `\n`, and no byte-order or DOS end mark. */
export async function* textOf(file: LocalFile): AsyncGenerator<string> {
  const decoder = new TextDecoder("utf-8", { fatal: true });
  const decode = (chunk?: Buffer): string => {
    try {
      return decoder.decode(chunk, { stream: chunk !== undefined });
    } catch {
      throw new NotUtf8Error();
    }
  };
  let afterReturn = false;
  for await (const chunk of createReadStream(file.path, { highWaterMark: 2 ** 18 })) {
    const text: string = decode(chunk);
    const rest = afterReturn && text.startsWith("\n") ? text.slice(1) : text;
    afterReturn = text.endsWith("\r");
    // Files that were joined end to end have marks in the middle too.
    yield rest.replace(/\r\n?/g, "\n").replaceAll("\ufeff", "").replaceAll("\x1a", "");
  }
  decode();
}

/** A file's lines, in batches. */
export async function* linesOf(reading: FileRead, file: LocalFile): AsyncGenerator<string[]> {
  let [rest, count] = ["", 0];
  for await (const text of textOf(file)) {
    const lines = text.split("\n");
    lines[0] = rest + lines[0];
    rest = lines.pop() ?? "";
    count += lines.length;
    if (rest.length > MAX_ROW_LENGTH) throw rowTooLong(reading, count + 1);
    if (lines.length > 0) yield lines;
  }
  if (rest !== "") yield [rest];
}

export function rowTooLong(reading: FileRead, line: number): Error {
  return refusal(reading, `the row at line ${line} is over the limit of ${MAX_ROW_LENGTH / 2 ** 20} MiB.`);
}

/** The first `count` items, or fewer where they are long. */
export async function firstOf<T>(batches: AsyncIterable<T[]>, count: number): Promise<T[]> {
  const items: T[] = [];
  let taken = 0;
  for await (const batch of batches) {
    items.push(...batch.slice(0, count - items.length));
    if (items.length >= count || (batch.length > 0 && ++taken >= MAX_SAMPLE_BATCHES)) break;
  }
  return items;
}
