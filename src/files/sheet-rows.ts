import { plural, quoted } from "../common/text.js";
import type { Row } from "./csv-rows.js";
import { extent, findHeader, type Header, isBlank, isNumeral } from "./layout.js";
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
function namedHeader({ options: { names } }: FileRead, rows: readonly Row[]): Header | undefined {
  const [first = [], ...later] = rows.flatMap(({ cells }) => (cells && !isBlank(cells) ? [cells] : []));
  if (first.length !== names?.length) return undefined;
  const overNumbers = (place: number): boolean =>
    later.length > 0 && later.every((cells) => isNumeral(cells[place] ?? ""));
  const isOwn =
    first.every((cell) => names.includes(cell.trim())) ||
    (!first.some(isNumeral) && first.some((cell, place) => cell.trim() !== "" && overNumbers(place)));
  return isOwn ? undefined : { line: 0, cells: names };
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
