import { groupBy, maxBy } from "../common/collections.js";
import { CsvSplitter, type Row } from "./csv-rows.js";

/** In order of preference: a comma is the likeliest to stand inside a cell. */
const DELIMITERS = ["\t", ";", "|", ","];
/** Parts no cells: a line of a one-column file may hold any punctuation. */
const NO_DELIMITER = "\x1f";
/** The header is looked for among this many rows. */
const MAX_TITLE_ROWS = 30;

export interface Header {
  line: number;
  cells: string[];
}

const isFilled = (cell: string): boolean => /[^\s\0]/.test(cell);
export const isBlank = (cells: readonly string[]): boolean => !cells.some(isFilled);
export const isNumeral = (cell: string): boolean => /^[-+]?\d[\d.,]*(?:e[-+]?\d+)?$/i.test(cell.trim());

/** The number of cells up to the last that holds something. */
export const extent = (cells: readonly string[]): number => cells.findLastIndex(isFilled) + 1;

export function filledRows(rows: readonly Row[]): Header[] {
  return rows.flatMap(({ line, cells }) => (cells && !isBlank(cells) ? [{ line, cells }] : []));
}

function commonest(values: number[]): { value: number; count: number } {
  const [value = 0, all = []] =
    maxBy(
      groupBy(values, (each) => each),
      ([each, same]) => same.length + each / 1e6,
    ) ?? [];
  return { value, count: all.length };
}

/** How many lines this delimiter cuts into one same number of cells; 0 if it makes no table. */
function regularLines(lines: readonly string[], delimiter: string, named: number | undefined): number {
  const rows = filledRows(new CsvSplitter(delimiter).push(lines, true));
  const start = rows.findIndex(({ cells }) => cells.length > 1);
  if (start < 0 || start > MAX_TITLE_ROWS) return 0;
  const table = rows.slice(start);
  // Under a lone name, `1,5` is a value and not a header below a title.
  const isValue = table.length === 1 || table[0]?.cells.every(isNumeral);
  if (start > 0 && isValue && table[0]?.cells.length !== named) return 0;
  const { value, count } = commonest(table.map(({ cells }) => cells.length));
  if (value > 1) return count;
  return start === 0 ? 1 : 0;
}

/** `named` is the number of columns, if the user has named them. */
export function findDelimiter(lines: readonly string[], named?: number): string {
  const best = maxBy(DELIMITERS, (delimiter) => regularLines(lines, delimiter, named));
  return best !== undefined && regularLines(lines, best, named) > 0 ? best : NO_DELIMITER;
}

/** The row of names among a table's first rows. Whatever stands above it is a title. */
export function findHeader(firstRows: readonly Row[]): Header | undefined {
  const rows = filledRows(firstRows);
  const width = commonest(rows.map(({ cells }) => extent(cells))).value;
  const top = rows.slice(0, MAX_TITLE_ROWS + 1);
  const [first, ...later] = top.filter(
    ({ cells }) => extent(cells) >= width || cells.filter(isFilled).length > width / 2,
  );
  if (!first || extent(first.cells) >= width) return first ?? rows[0];
  // A narrow row is a title only if names follow it; otherwise it is the header of rows that are too long.
  const full = later.find(({ cells }) => extent(cells) >= width);
  if (!full || full.cells.some(isNumeral)) return first;
  const afterGap = !rows.some(({ line }) => line === full.line - 1);
  const aboveNumbers = rows.some(({ line, cells }) => line > full.line && cells.some(isNumeral));
  return afterGap || aboveNumbers ? full : first;
}
