import { createReadStream } from "node:fs";
import { quoted } from "../common/text.js";
import type { LocalFile } from "../store/staging/formats.js";
import { spool } from "./bytes.js";
import { type FileRead, note, optionHint, refusal } from "./reading.js";

const BYTE_ORDER_MARKS = [
  ["fffe0000", "utf-32le"],
  ["0000feff", "utf-32be"],
  ["fffe", "utf-16le"],
  ["feff", "utf-16be"],
] as const;

/** UTF-16 or UTF-32, if the first bytes show it: by their mark, or by a zero beside each plain character. */
export function wideEncoding(head: Buffer): string | undefined {
  const start = head.toString("hex", 0, 4);
  const marked = BYTE_ORDER_MARKS.find(([mark]) => start.startsWith(mark));
  if (marked) return marked[1];
  const zeros = (parity: number): number => head.filter((byte, at) => byte === 0 && at % 2 === parity).length;
  if (!head.includes(0)) return undefined;
  const [even, odd] = [zeros(0), zeros(1)];
  if (Math.max(even, odd) < Math.max(2, head.length / 8, 10 * Math.min(even, odd))) return undefined;
  return odd > even ? "utf-16le" : "utf-16be";
}

/** The file as UTF-8. `inspect` sees each piece of text, and may throw. */
export async function transcoded(
  reading: FileRead,
  file: LocalFile,
  encoding: string,
  inspect?: (text: string) => void,
): Promise<LocalFile> {
  const { default: iconv } = await import("iconv-lite");
  if (!iconv.encodingExists(encoding)) {
    throw refusal(
      reading,
      `there is no encoding called ${quoted(encoding)}. Try windows-1252, shift_jis or gbk.`,
    );
  }
  const decoder = iconv.getDecoder(encoding);
  async function* text(): AsyncGenerator<string> {
    for await (const chunk of createReadStream(file.path)) {
      const piece = decoder.write(chunk);
      inspect?.(piece);
      yield piece;
    }
    yield decoder.end() ?? "";
  }
  return spool(reading, `decoded-${inspect ? "guessed" : "known"}`, text());
}

/**
 * What Western European text does not hold, but other code pages and UTF-8 turn into when read as
 * Windows-1252: rare signs, a sign between letters, or a run of accented letters.
 */
const NOT_WESTERN = /[\ufffdƒ†‡ˆ‰‹›˜¤¦¨¬¯¸¹ÐÞðþ]|[a-z][£¥©®±²³¼½¾¿][a-z]|[À-ÿ]{4}|[ÂÃ][^\0-\x7f]|â€/;

/** A file that is not UTF-8, by the encoding the user named or else as Windows-1252 if it reads well so. */
export async function fromCodePage(reading: FileRead, file: LocalFile): Promise<LocalFile> {
  const { encoding } = reading.options;
  if (encoding !== undefined) return transcoded(reading, file, encoding);
  const remedy = optionHint("encoding", "NAME");
  let [line, example] = [1, ""];
  const decoded = await transcoded(reading, file, "windows-1252", (text) => {
    const odd = NOT_WESTERN.exec(text);
    line += text.slice(0, odd?.index).split("\n").length - 1;
    example ||= /[a-z]{0,20}[^\0-\x7f]\p{L}{0,20}/iu.exec(text)?.[0] ?? "";
    if (!odd) return;
    throw refusal(
      reading,
      `it is not UTF-8, and line ${line} does not read as Windows-1252 either. Name its encoding with ${remedy}, ` +
        "for example windows-1250, windows-1251, shift_jis or gbk.",
    );
  });
  note(
    reading,
    `it is not UTF-8, and was read as Windows-1252. If ${quoted(example)} looks wrong, use ${remedy}.`,
  );
  return decoded;
}
