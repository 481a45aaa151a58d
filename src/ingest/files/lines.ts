import { createReadStream } from "node:fs";
import type { LocalFile } from "../../store/staging/formats.js";
import { MAX_ROW_LENGTH, type Reading, refusal } from "./reading.js";

/** A UTF-8 file's text in pieces, with every line ending as `\n`, and no byte-order or DOS end mark. */
export async function* textOf(file: LocalFile): AsyncGenerator<string> {
  let [first, afterReturn] = [true, false];
  for await (const chunk of createReadStream(file.path, { encoding: "utf8", highWaterMark: 2 ** 18 })) {
    let text: string = chunk;
    if (first) text = text.replace(/^\ufeff+/, "");
    if (afterReturn && text.startsWith("\n")) text = text.slice(1);
    [first, afterReturn] = [false, text.endsWith("\r")];
    yield text.replace(/\r\n?/g, "\n").replaceAll("\x1a", "");
  }
}

/** A file's lines, in batches. */
export async function* linesOf(reading: Reading, file: LocalFile): AsyncGenerator<string[]> {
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

export function rowTooLong(reading: Reading, line: number): Error {
  return refusal(reading, `the row at line ${line} is over the limit of ${MAX_ROW_LENGTH / 2 ** 20} MiB.`);
}

/** The first `count` items, or fewer once they come from `maxBatches` batches. */
export async function firstOf<T>(batches: AsyncIterable<T[]>, count: number, maxBatches = 8): Promise<T[]> {
  const items: T[] = [];
  let taken = 0;
  for await (const batch of batches) {
    items.push(...batch.slice(0, count - items.length));
    if (items.length >= count || (batch.length > 0 && ++taken >= maxBatches)) break;
  }
  return items;
}
