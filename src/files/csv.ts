import { type LocalFile, loadCleanCsv } from "../store/staging/formats.js";
import { CsvSplitter, csvRows } from "./csv-rows.js";
import { findDelimiter, isNumeral } from "./layout.js";
import { firstOf, linesOf } from "./lines.js";
import type { FileRead, Heading } from "./reading.js";
import { chooseHeader, SAMPLE_ROWS, stageGrid } from "./sheet-rows.js";

/** Excel's way to name the delimiter, on the first line. */
const SEP_LINE = /^"?sep=(.)"?[,;\t|]*$/i;

export async function readCsv(reading: FileRead, file: LocalFile): Promise<Heading[]> {
  const { delimiter: chosen, header_row: headerLine = 1 } = reading.options;
  const lines = await firstOf(linesOf(reading, file), headerLine + SAMPLE_ROWS);
  const declared = SEP_LINE.exec(lines[0] ?? "")?.[1];
  if (declared !== undefined) lines[0] = "";
  const delimiter =
    chosen?.replace(/^(tab|\\t)$/, "\t") ??
    declared ??
    findDelimiter(lines.slice(headerLine - 1), reading.options.names?.length);
  reading.delimiter = delimiter;
  const rows = new CsvSplitter(delimiter).push(lines, true);
  const header = chooseHeader(reading, rows);
  if (!header) return [];
  const worded = header.cells.map((_, place) => !isNumeral(rows[1]?.cells?.[place] ?? ""));
  const clean =
    header.line === 1 &&
    (await loadCleanCsv(reading.stage, file, { delimiter, header: header.cells, worded }));
  if (!clean) await stageGrid(reading, csvRows(linesOf(reading, file), delimiter), header);
  return header.cells.map((name) => ({ name }));
}
