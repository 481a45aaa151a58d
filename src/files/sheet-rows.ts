import { plural, quoted } from "../common/text.js";
import { spellsMissing } from "../store/sources/values.js";
import type { Row } from "./csv-rows.js";
import { extent, filledRows, findHeader, type Header, isBlank, isNumeral } from "./layout.js";
import { assertWidth, type FileRead, LineTally, note, optionHint, refusal } from "./reading.js";
import { type Outcome, stageRows } from "./rewrite.js";

/** Rows looked at to find the delimiter and the header. */
export const SAMPLE_ROWS = 200;

/** The header of a CSV file or a sheet; undefined if it is empty. */
export function chooseHeader(reading: FileRead, firstRows: readonly Row[]): Header | undefined {
  const line = reading.options.header_row;
  const header =
    line === undefined
      ? (namedHeader(reading, firstRows) ?? guessHeader(reading, firstRows))
      : givenHeader(reading, firstRows, line);
  assertWidth(reading, header?.cells.length ?? 0);
  return header;
}

/** A model's `names` are for all its files, so one of another width, or with a header of its own, is read by that. */
function namedHeader(reading: FileRead, firstRows: readonly Row[]): Header | undefined {
  const { names } = reading.options;
  if (!names) return undefined;
  const rows = filledRows(firstRows);
  const overNumbers = (index: number, place: number): boolean => {
    const below = rows.slice(index + 1).filter(({ cells }) => extent(cells) >= Math.min(2, names.length));
    return below.length > 0 && below.every(({ cells }) => isNumeral(cells[place] ?? ""));
  };
  // A title is one cell of words. Beside empty cells it may be a row of data, unless numbers stand below it.
  const isTitle = ({ cells }: Header, index: number): boolean =>
    names.length > 1 &&
    extent(cells) === 1 &&
    !isNumeral(cells[0] ?? "") &&
    !spellsMissing(cells[0] ?? "") &&
    (cells.length === 1 || overNumbers(index, 0));
  const start = rows.findIndex((row, index) => !isTitle(row, index));
  const first = rows[start]?.cells ?? [];
  // Some programs end each line with a delimiter.
  const fits =
    first.length === names.length ||
    (first.length === names.length + 1 && rows.every(({ cells }) => extent(cells) <= names.length));
  const isOwn =
    first.slice(0, names.length).every((cell) => names.includes(cell.trim())) ||
    (!first.some(isNumeral) &&
      first.some((cell, place) => !spellsMissing(cell.trim()) && overNumbers(start, place)));
  if (!fits || isOwn) return undefined;
  if (start > 0) note(reading, `skipped ${plural(start, "title row")} above the first row of values.`);
  return { line: rows[start - 1]?.line ?? 0, cells: names };
}

function givenHeader(reading: FileRead, rows: readonly Row[], line: number): Header {
  const cells = rows.find((row) => row.line === line)?.cells;
  if (!cells || isBlank(cells)) throw refusal(reading, `line ${line} holds no column names.`);
  return { line, cells };
}

function guessHeader(reading: FileRead, rows: readonly Row[]): Header | undefined {
  const header = findHeader(rows);
  const above = rows.filter(
    ({ line, cells }) => line < (header?.line ?? Infinity) && !(cells && isBlank(cells)),
  );
  const broken = above.at(-1);
  if (broken?.cells === null && broken.line === (header?.line ?? broken.line + 1) - 1) {
    throw refusal(reading, `the quotes in the header (line ${broken.line}) do not pair up.`);
  }
  if (!header) return undefined;
  const numerals = header.cells.filter(isNumeral);
  // Whole numbers can be names: years, or the 0, 1, 2 of an unnamed data frame.
  if (numerals.length > header.cells.length / 2 && numerals.some((cell) => /[-.,]/.test(cell))) {
    throw refusal(
      reading,
      `line ${header.line} holds values such as ${quoted(numerals[0] ?? "")} where column names belong. ` +
        `Add a header, or say where it is with ${optionHint("header_row", "LINE")}. If there is none, use ${optionHint("names", "A,B")}.`,
    );
  }
  if (above.length > 0) {
    note(reading, `skipped ${plural(above.length, "title row")} above the header on line ${header.line}.`);
  }
  return header;
}

/** Stages the rows below `header`, leaving out empty ones and repeats of the header. */
export async function stageGrid(
  reading: FileRead,
  batches: AsyncIterable<Row[]>,
  header: Header,
): Promise<void> {
  const [width, named] = [header.cells.length, extent(header.cells)];
  const [empty, repeats] = [new LineTally(), new LineTally()];
  // With one column, an empty line is a missing value, unless only empty lines follow it.
  let gaps = 0;
  const isHeader = (cells: string[]): boolean =>
    header.cells.every((name, index) => name.trim() === (cells[index] ?? "").trim());

  function* sort({ line, cells }: Row): Generator<Outcome> {
    if (line <= header.line) return;
    if (!cells) yield { line, fault: "quotes that do not pair up" };
    else if (isBlank(cells)) {
      if (width === 1) gaps++;
      else if (cells.length > 1) empty.add(line);
    } else if (cells.length < named) yield { line, fault: `fewer cells than the header's ${named}` };
    else if (extent(cells) > width) yield { line, fault: `more cells than the header's ${named}` };
    else if (width > 1 && isHeader(cells)) repeats.add(line);
    else {
      for (; gaps > 0; gaps--) yield { cells: [] };
      yield { cells };
    }
  }
  async function* outcomes(): AsyncGenerator<Outcome[]> {
    for await (const rows of batches) yield rows.flatMap((row) => [...sort(row)]);
  }
  await stageRows(reading, outcomes(), () => width);
  if (empty.count > 0) note(reading, `skipped ${plural(empty.count, "empty row")} (${empty}).`);
  if (repeats.count > 0)
    note(reading, `skipped ${plural(repeats.count, "repeat")} of the header (${repeats}).`);
}
