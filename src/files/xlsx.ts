import { posix } from "node:path";
import { InputError, messageOf } from "../common/errors.js";
import { suggestion } from "../common/suggest.js";
import { quoted } from "../common/text.js";
import { DAY } from "../common/time.js";
import type { LocalFile } from "../store/staging/formats.js";
import type { Row } from "./csv-rows.js";
import { firstOf } from "./lines.js";
import { assertWidth, type FileRead, type Heading, optionHint, refusal } from "./reading.js";
import { chooseHeader, SAMPLE_ROWS, stageGrid } from "./sheet-rows.js";
import { shownText, Workbook } from "./workbook.js";

/** The built-in number formats that show a date, as ranges of ids (ECMA-376, 18.8.30). */
const DATE_FORMATS = [
  [14, 17],
  [22, 22],
  [27, 31],
  [36, 36],
  [50, 58],
] as const;

/** What it takes to turn a cell's stored value into the text it stands for. */
interface Lookups {
  texts: string[];
  /** By cell style: a date, a code padded with zeros to this width, or a plain number. */
  formats: ("date" | number | undefined)[];
  /** The time of day number 0. */
  epoch: number;
}

interface Sheet {
  name: string;
  path: string;
  hidden: boolean;
}

async function formatsOf(workbook: Workbook): Promise<Lookups["formats"]> {
  const styles = await workbook.outline("xl/styles.xml");
  const codes = new Map(
    styles.get("numFmts/numFmt")?.map((each) => [each.get("numFmtId"), each.get("formatCode")]),
  );
  return (styles.get("cellXfs/xf") ?? []).map((style) => {
    const id = style.get("numFmtId");
    const code = codes.get(id)?.replace(/"[^"]*"|\[[^\]]*\]|\\./g, "");
    if (code === undefined)
      return DATE_FORMATS.some(([from, to]) => Number(id) >= from && Number(id) <= to) ? "date" : undefined;
    if (/^00+$/.test(code)) return code.length;
    return /[dy]/i.test(code) ? "date" : undefined;
  });
}

function cellText(
  value: string,
  attributes: Map<string, string>,
  { texts, formats, epoch }: Lookups,
): string {
  const type = attributes.get("t") ?? "n";
  if (value === "") return "";
  if (type === "s") return texts[Number(value)] ?? "";
  if (type === "b") return value === "1" ? "true" : "false";
  if (type !== "n") return value;
  const format = formats[Number(attributes.get("s") ?? 0)];
  if (format === "date") {
    const time = new Date(epoch + Math.round(Number(value) * DAY));
    return Number.isNaN(time.getTime())
      ? value
      : time
          .toISOString()
          .replace(/(T00:00:00)?\.000Z$/, "")
          .replace("T", " ");
  }
  // Excel stores 0.07 as 7.0000000000000007E-2.
  return /^\d+$/.test(value) ? value.padStart(format ?? 0, "0") : String(Number(value));
}

/** `AB12` is in column 27, counting from 0. */
const columnOf = (reference: string): number =>
  [...reference.replace(/\d+$/, "")].reduce((place, letter) => place * 26 + letter.charCodeAt(0) - 64, 0) - 1;

/** A sheet leaves empty cells out, so rows are padded to `width`. */
async function* rowsOf(workbook: Workbook, sheet: Sheet, lookups: Lookups, width = 0): AsyncGenerator<Row[]> {
  let [line, place, value] = [0, -1, ""];
  let cells: string[] = [];
  for await (const batch of workbook.elements(sheet.path)) {
    const rows: Row[] = [];
    for (const element of batch) {
      const reference = element.attributes.get("r");
      if (element.name === "c") {
        place = reference ? columnOf(reference) : place + 1;
        const text = cellText(value, element.attributes, lookups);
        if (text !== "") {
          assertWidth(workbook.reading, place + 1);
          cells[place] = text;
        }
        value = "";
      } else if (element.name === "row") {
        line = Number(reference ?? line + 1);
        const length = cells.length > 0 ? Math.max(width, cells.length) : 0;
        rows.push({ line, cells: Array.from({ length }, (_, index) => cells[index] ?? "") });
        [cells, place] = [[], -1];
      } else value += element.name === "v" ? element.text : shownText(element);
    }
    yield rows;
  }
}

/** The sheet that was asked for, or else the only visible one that holds anything. */
async function chooseSheet(
  workbook: Workbook,
  sheets: Sheet[],
  lookups: Lookups,
): Promise<Sheet | undefined> {
  const { reading } = workbook;
  const wanted = reading.options.sheet;
  if (wanted !== undefined) {
    const sheet = sheets.find(({ name }) => name === wanted);
    if (sheet) return sheet;
    throw refusal(
      reading,
      `there is no sheet ${quoted(wanted)}. ${suggestion(
        wanted,
        sheets.map(({ name }) => name),
      )}`,
    );
  }
  const filled: Sheet[] = [];
  for (const sheet of sheets.filter(({ hidden }) => !hidden)) {
    const rows = await firstOf(rowsOf(workbook, sheet, lookups), SAMPLE_ROWS);
    if (rows.some(({ cells }) => cells?.length)) filled.push(sheet);
  }
  if (filled.length <= 1) return filled[0];
  const names = filled.map(({ name }) => quoted(name)).join(", ");
  throw refusal(reading, `it has several sheets: ${names}. Choose one with ${optionHint("sheet", "NAME")}.`);
}

async function readSheet(workbook: Workbook): Promise<Heading[]> {
  const { reading } = workbook;
  const book = await workbook.outline("xl/workbook.xml");
  if (book.size === 0)
    throw refusal(reading, "it is a zip archive but not an .xlsx workbook. Unpack it, or save it as CSV.");
  const links =
    (await workbook.outline("xl/_rels/workbook.xml.rels")).get("Relationships/Relationship") ?? [];
  const targets = new Map(links.map((link) => [link.get("Id"), link.get("Target")]));
  const sheets = (book.get("sheets/sheet") ?? []).map((sheet) => ({
    name: sheet.get("name") ?? "",
    path: posix.resolve("/xl", targets.get(sheet.get("id")) ?? "").slice(1),
    hidden: (sheet.get("state") ?? "visible") !== "visible",
  }));
  const from1904 = ["1", "true"].includes(book.get("workbook/workbookPr")?.[0]?.get("date1904") ?? "");
  const lookups = {
    texts: await workbook.sharedTexts(),
    formats: await formatsOf(workbook),
    epoch: from1904 ? Date.UTC(1904, 0, 1) : Date.UTC(1899, 11, 30),
  };
  const sheet = await chooseSheet(workbook, sheets, lookups);
  if (!sheet) return [];
  const sampled = (reading.options.header_row ?? 1) + SAMPLE_ROWS;
  const header = chooseHeader(reading, await firstOf(rowsOf(workbook, sheet, lookups), sampled));
  if (!header) return [];
  await stageGrid(reading, rowsOf(workbook, sheet, lookups, header.cells.length), header);
  return header.cells.map((name) => ({ name }));
}

export async function readXlsx(reading: FileRead, file: LocalFile): Promise<Heading[]> {
  let workbook: Workbook | undefined;
  try {
    workbook = await Workbook.open(reading, file);
    return await readSheet(workbook);
  } catch (error) {
    if (error instanceof InputError) throw error;
    throw refusal(reading, `it cannot be read as an .xlsx workbook (${messageOf(error).split("\n")[0]}).`);
  } finally {
    workbook?.zip.close();
  }
}
