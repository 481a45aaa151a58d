import { messageOf } from "../common/errors.js";
import { printable, truncate } from "../common/text.js";
import type { LocalFile } from "../store/staging/formats.js";
import { loadParquet } from "../store/staging/parquet.js";
import { gunzipped, headOf } from "./bytes.js";
import { readCsv } from "./csv.js";
import { fromCodePage, transcoded, wideEncoding } from "./encoding.js";
import { isAmong } from "./headers.js";
import { looksLikeJson, readJson } from "./json.js";
import { NotUtf8Error } from "./lines.js";
import { durationUnits } from "./parquet-durations.js";
import { assertWidth, type FileRead, type Heading, note, refusal } from "./reading.js";

const HEAD_BYTES = 2 ** 16;

/** Files that get passed by mistake, by their first bytes in hexadecimal. */
const UNSUPPORTED: [RegExp, string][] = [
  [/^d0cf11e0/, "an old .xls or password-protected workbook. Save it as a plain .xlsx or as CSV"],
  [
    /^(28b52ffd|fd377a58|425a683.314159|04224d18|1f8b)/,
    "compressed, and not just with gzip. Unpack it first",
  ],
  [/^4152524f5731/, "an Arrow or Feather file. Save it as Parquet"],
  [/^800[2-5]/, "a Python pickle. Save it as Parquet or CSV"],
  [/^25504446/, "a PDF, not a table"],
];

async function readParquet(reading: FileRead, file: LocalFile): Promise<Heading[]> {
  const durations = await durationUnits(file);
  const isTime = (name: string): boolean => isAmong(name, reading.options.timeColumns ?? []);
  const headings = await loadParquet(reading.stage, file, {
    durations: durations ?? new Map(),
    isTime,
  }).catch((error: unknown) => {
    const cause = printable(truncate(messageOf(error).replaceAll(file.path, reading.name), 200));
    throw refusal(reading, `it cannot be read as Parquet, and may be damaged or cut short (${cause}).`);
  });
  assertWidth(reading, headings.length);
  if (!durations) note(reading, "its Arrow schema is damaged, so any durations are in the file's own unit.");
  else if (durations.size > 0) reading.hasDurations = true;
  return headings;
}

/** Text may hold a stray NUL, or values that are padded with them. Other files have further control codes. */
function isBinary(start: string): boolean {
  const head = start.slice(0, 1024);
  if (!head.includes("\0")) return false;
  const controls = [...head].filter((sign) => sign < " " && !"\0\t\n\r\x1a".includes(sign));
  return controls.length > head.length / 200 || !/[\r\n]/.test(start) || /^[^\r\n]*\0\0/.test(head);
}

async function readUtf8(reading: FileRead, file: LocalFile): Promise<Heading[]> {
  const start = (await headOf(file, HEAD_BYTES)).toString().replace(/^\ufeff+/, "");
  if (isBinary(start)) throw refusal(reading, "it is not CSV, JSON, Parquet or an .xlsx workbook.");
  if (/^\s*<(?:!doctype|html|\?xml)/i.test(start))
    throw refusal(reading, "it is a web page or XML, not a table.");
  if (start.startsWith("version https://git-lfs"))
    throw refusal(reading, "it is a Git LFS pointer. Run git lfs pull.");
  return looksLikeJson(start) ? readJson(reading, file, start) : readCsv(reading, file);
}

/** UTF-8 comes first even when an encoding is named, since the option covers both files of a comparison. */
async function readText(reading: FileRead, file: LocalFile, head: Buffer): Promise<Heading[]> {
  const { encoding = "" } = reading.options;
  const wide =
    wideEncoding(head) ?? (head.includes(0) && /^utf-?(16|32)/i.test(encoding) ? encoding : undefined);
  if (wide) return readUtf8(reading, await transcoded(reading, file, wide));
  try {
    return await readUtf8(reading, file);
  } catch (error) {
    if (!(error instanceof NotUtf8Error)) throw error;
    reading.notes.length = 0;
    return readUtf8(reading, await fromCodePage(reading, file));
  }
}

/** Stages a file's rows, in whatever format its content shows. No headings means that it is empty. */
export async function stageFile(reading: FileRead, original: LocalFile): Promise<Heading[]> {
  const packed = (await headOf(original, 2)).toString("hex") === "1f8b";
  const file = packed ? await gunzipped(reading, original) : original;
  const head = await headOf(file, 4096);
  const magic = head.toString("hex", 0, 8);
  // Parquet's first page header follows its mark, which tells it from a column called PAR1.
  if (/^50415231[01][^9ad]/.test(magic)) return readParquet(reading, file);
  if (magic.startsWith("504b0304")) return (await import("./xlsx.js")).readXlsx(reading, file);
  const [, kind] = UNSUPPORTED.find(([pattern]) => pattern.test(magic)) ?? [];
  if (kind) throw refusal(reading, `it is ${kind}.`);
  return readText(reading, file, head);
}
