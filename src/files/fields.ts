import { plural, quoted } from "../common/text.js";
import type { Sql } from "../store/db/sql.js";
import type { Field } from "../store/sources/table.js";
import { plainField, spellsMissing, textField } from "../store/sources/values.js";
import { arePrintedLists, jsonList } from "../store/staging/printed-lists.js";
import {
  blanked,
  isoDate,
  isoFromDayNumber,
  narrowed,
  plainNumber,
  tidied,
  typedField,
  WIDE_FIGURE,
  withoutNuls,
} from "../store/staging/respell.js";
import { stagedColumn } from "../store/staging/stage.js";
import {
  areEmpty,
  examplesOf,
  type Survey,
  surveyColumns,
  unreadableTimes,
} from "../store/staging/survey.js";
import { areDayNumbers, evidentDateStyle, TELLING_DATE, yearLastDates, yearLastStyle } from "./dates.js";
import { isAmong, nameColumns } from "./headers.js";
import { leaveOutTotals, leaveOutUnits } from "./marginal-rows.js";
import {
  decimalMark,
  type NumberContext,
  type NumberEvidence,
  numberStyles,
  TELLING_NUMBER,
  weighNumbers,
} from "./numbers.js";
import { type FileRead, type Heading, note, optionHint, refusal } from "./reading.js";

/** A text column whose spelling is yet to be settled. */
interface Draft {
  name: string;
  text: Sql;
  values: string[];
  numbers?: NumberEvidence;
}

const NUL = /\0/;
const NUMBER_WITH_COMMA = /^[-+−]?[\d.]*,[\d.,]*\d$/;

const tidy = (value: string): string =>
  value
    .replace(/^[\s\u200b]+|[\s\u200b]+$/g, "")
    .replace(/\r\n?/g, "\n")
    .normalize();

const narrow = (value: string): string => (WIDE_FIGURE.test(value) ? value.normalize("NFKC") : value);

async function draft(
  reading: FileRead,
  name: string,
  place: number,
  { sample: written, hasComma, hasRarity }: Survey,
): Promise<Draft> {
  const { missing = [], asWritten = [] } = reading.options;
  let [text, sample] = [stagedColumn(place), written];
  const holds = async (pattern: RegExp): Promise<boolean> =>
    hasRarity && (await examplesOf(reading.stage, text, pattern)).length > 0;
  if (await holds(NUL)) {
    note(reading, `removed NUL characters from column ${quoted(name)}.`);
    [text, sample] = [withoutNuls(text), sample.map((value) => value.replaceAll("\0", ""))];
  }
  // Every field trims plain spaces; the slower tidying is for the columns that need it.
  if (sample.some((value) => tidy(value) !== value.replace(/^[ \t]+|[ \t]+$/g, ""))) text = tidied(text);
  if (missing.length > 0) text = blanked(text, missing);
  if (isAmong(name, asWritten)) return { name, text, values: [] };
  if (await holds(/[０-９]/)) text = narrowed(text);

  const values = sample
    .map(tidy)
    .map(narrow)
    .filter((value) => !spellsMissing(value) && !missing.includes(value));
  if (arePrintedLists(values)) {
    await reading.stage.rewriteColumn(place, jsonList(text));
    return { name, text: stagedColumn(place), values: [] };
  }
  const lookFor = async (pattern: RegExp): Promise<NumberEvidence | undefined> => {
    values.push(...(await examplesOf(reading.stage, textField(text).text, pattern)));
    return weighNumbers(values);
  };
  let numbers = weighNumbers(values);
  if (hasComma && (numbers?.plain || values.length === 0)) numbers = await lookFor(NUMBER_WITH_COMMA);
  if (numbers && !numbers.proven && numbers.doubtful.length > 0) numbers = await lookFor(TELLING_NUMBER);
  return { name, text, values, numbers };
}

function withPlainNumbers(reading: FileRead, { name, text, numbers }: Draft, context: NumberContext): Sql {
  if (!numbers) return text;
  const mark = decimalMark(numbers, context);
  if (mark) return mark === "point" && numbers.plain ? text : plainNumber(text, numberStyles(mark));
  throw refusal(
    reading,
    `column ${quoted(name)} has numbers such as ${numbers.doubtful[0]}, where the mark may part either ` +
      `decimals or thousands. Name the decimal mark with ${optionHint("decimal", "point|comma")}.`,
  );
}

async function withIsoDates(
  reading: FileRead,
  { name, text, values }: Draft,
  isTime: boolean,
): Promise<Sql | undefined> {
  if (isTime && areDayNumbers(values)) {
    note(
      reading,
      `column ${quoted(name)} has times such as ${values[0]}, read as a spreadsheet's day numbers.`,
    );
    return isoFromDayNumber(text);
  }
  const dates = yearLastDates(values, isTime);
  if (dates.length === 0) {
    const style = evidentDateStyle(values, isTime);
    return style && isoDate(text, style);
  }
  dates.push(...yearLastDates(await examplesOf(reading.stage, textField(text).text, TELLING_DATE), isTime));
  const style = yearLastStyle(dates, isTime, reading.options.date_order);
  if (!("doubt" in style)) return isoDate(text, style);
  const doubt = `column ${quoted(name)} ${style.doubt}`;
  const remedy = `Say which with ${optionHint("date_order", "day-first|month-first")}.`;
  if (isTime) throw refusal(reading, `${doubt}. ${remedy}`);
  note(reading, `${doubt}, so they stay as written. ${remedy}`);
  return text;
}

async function spelledFields(reading: FileRead, headings: readonly Heading[]): Promise<Field[]> {
  const { stage, options, delimiter } = reading;
  const places = headings.flatMap(({ typed }, place) => (typed ? [] : [place]));
  const drafts = new Map<number, Draft>();
  let surveys = await surveyColumns(stage, places);
  // A column that was saved as numbers cannot hold its unit.
  if (places.length === headings.length && (await leaveOutUnits(reading, surveys)))
    surveys = await surveyColumns(stage, places);
  for (const [index, survey] of surveys.entries()) {
    const place = places[index] ?? 0;
    drafts.set(place, await draft(reading, headings[place]?.name ?? "", place, survey));
  }
  const proven = new Set([...drafts.values()].map(({ numbers }) => numbers?.proven));
  const fields = headings.map((_, place) => typedField(stagedColumn(place)));
  for (const [place, column] of drafts) {
    const isTime = isAmong(column.name, options.timeColumns ?? []);
    const dates = column.numbers && !isTime ? undefined : await withIsoDates(reading, column, isTime);
    const text = dates ?? withPlainNumbers(reading, column, { proven, delimiter, chosen: options.decimal });
    const untouched = text.text === stagedColumn(place).text && surveys[places.indexOf(place)]?.plain;
    fields[place] = untouched ? plainField(text) : textField(text);
  }
  await leaveOutTotals(reading, surveys, fields);
  return fields;
}

/** The staged columns by name, each in the plain spelling: ISO dates, decimal points, no thousands marks. */
export async function fieldsOf(reading: FileRead, headings: readonly Heading[]): Promise<Map<string, Field>> {
  const { stage, options } = reading;
  const all = await spelledFields(reading, headings);
  const unnamed = all.filter((_, place) => headings[place]?.name.trim() === "");
  const empty = await areEmpty(stage, unnamed);
  const unused = new Set(unnamed.filter((_, index) => empty[index]));
  const { names, remarks } = nameColumns(
    all.map((field, place) => (unused.has(field) ? undefined : headings[place]?.name)),
  );
  for (const remark of remarks) note(reading, remark);
  const fields = new Map<string, Field>();
  for (const [place, field] of all.entries()) {
    const name = names[place];
    if (name === undefined) continue;
    fields.set(name, field);
    if (!isAmong(name, options.timeColumns ?? [])) continue;
    const { count, first } = await unreadableTimes(stage, field);
    if (count > 0)
      note(
        reading,
        `${plural(count, "value")} of ${quoted(name)} cannot be read as a time, such as ${quoted(first)}.`,
      );
  }
  return fields;
}
