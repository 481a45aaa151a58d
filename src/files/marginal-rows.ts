import { sum } from "../common/collections.js";
import { quoted } from "../common/text.js";
import type { Field } from "../store/sources/table.js";
import { spellsMissing } from "../store/sources/values.js";
import { type Footing, footings, type Survey } from "../store/staging/survey.js";
import { type FileRead, note } from "./reading.js";

// Rows at a table's edges that are not data. One is left out only on evidence from the other rows.

const UNIT_WORDS = `% ‰ ° °c °f degc degf deg degrees? celsius fahrenheit kelvin percent(age)? pct ppm ppb bps ratio
  fraction probability prob score index points? pts count number num no[.]? # pcs pieces? items? units? each qty
  [kmcdnµμu]?m[23²³]? [kmµμu]?g t tonnes? tons? lbs? oz in inch(es)? ft feet mi miles? met(er|re)s? grams? [md]?l
  [nmµμu]?s secs? seconds? mins? minutes? h hrs? hours? d days? wks? weeks? mo months? y yrs? years? a jahre? tage?
  [kmg]?wh? [km]?v ma [km]?j k?cal k?n [hkm]?pa m?bar psi mmhg [kmg]?hz db rpm bpm mph kph k c f m?mol [kmgt]i?b bytes?
  px k?\\p{Sc} usd eur gbp jpy cny chf cad aud inr brl sek euros? dollars? cents?`;
const TYPE_WORDS = `id text str(ing)? category categorical code name label class flag bool(ean)? int(eger)?(32|64)?
  float(32|64)? double numeric date(time)? time(stamp)? utc iso.?8601 0/1 y/n yes/no`;
const anyOf = (words: string): string => `(?:${words.trim().split(/\s+/).join("|")})`;
const UNIT = new RegExp(`^(?:in )?(?:1|${anyOf(UNIT_WORDS)})(?: ?(?:/|per|·) ?\\p{L}{1,12}[23²³]?)*$`, "iu");
const TYPE = new RegExp(`^(?:${anyOf(TYPE_WORDS)}|[ymd]{2,4}[-/.][ymdhst:/. -]+)$`, "i");
const BRACKETED = /^[[(（].{0,20}[\])）]$/;

const SUMMARY =
  /^(?:(?:grand |sub-? ?)?total[esi]?|totaal|sums?|summe|gesamt(?:summe|ergebnis)?|somme|suma|итого|合計|合计|总计|総計|average|avg|mean|all)\s*:?$/i;

/** With fewer rows, an unlabelled one may be the others' sum by chance. */
const FEWEST_UNLABELLED = 10;
/** A total, an average and one more. */
const MOST_SUMMARIES = 3;

const isFigure = (cell: string): boolean =>
  /^[-+−]?[.,]?[\d０-９][^\p{L}]*(?:[eTZ][^\p{L}]*)*$/iu.test(cell.trim());
const isAbsent = (cell: string): boolean => spellsMissing(cell.trim());
const namesUnit = (cell: string): boolean => [UNIT, TYPE, BRACKETED].some((form) => form.test(cell.trim()));
const listed = (cells: readonly string[]): string =>
  cells
    .slice(0, 3)
    .map((cell) => quoted(cell.trim()))
    .join(", ");

/** Whether the first row names the columns' units: `sure`, or `perhaps` if it could also be data. */
function unitsIn(surveys: readonly Survey[]): "sure" | "perhaps" | undefined {
  const filled = surveys.filter(({ first }) => !isAbsent(first));
  if (filled.some(({ first }) => isFigure(first))) return undefined;
  const overFigures = filled.filter(({ sample }) => {
    const below = sample.slice(1).filter((cell) => !isAbsent(cell));
    return below.length >= 2 && below.every(isFigure);
  });
  if (overFigures.length === 0) return undefined;
  const overWords = filled.filter((column) => !overFigures.includes(column));
  const hasOwnWord = overWords.some(({ first, sample }) => !namesUnit(first) || sample.includes(first, 1));
  const units = overFigures.filter(({ first }) => namesUnit(first)).length;
  if (!hasOwnWord && units >= overFigures.length / 2) return "sure";
  return units > 0 || overFigures.length > 1 ? "perhaps" : undefined;
}

/** Leaves out a row of units under the header, and says whether it did. `surveys` are of every column. */
export async function leaveOutUnits(reading: FileRead, surveys: readonly Survey[]): Promise<boolean> {
  const units = unitsIn(surveys);
  if (!units) return false;
  const cells = listed(surveys.map(({ first }) => first).filter((cell) => !isAbsent(cell)));
  if (units === "perhaps") {
    note(reading, `the first row (${cells}) has words where the others have numbers, and was read as data.`);
    return false;
  }
  await reading.stage.keepRows(1, reading.stage.rows);
  note(reading, `left out the row under the header, which holds units (${cells}).`);
  return true;
}

/** Whether a figure is `value`, as far as its digits can tell. */
function agrees({ text, number }: Footing, value: number): boolean {
  const decimals = /\.(\d+)$/.exec(text)?.[1]?.length ?? 0;
  const rounding = Math.min(0.5 * 10 ** -decimals, Math.abs(value) / 100);
  return number !== null && Math.abs(number - value) <= rounding + Math.abs(value) * 1e-6;
}

/** Whether a row's figures are made from those above it. A sum of one value is no evidence, nor a constant's mean. */
function summarises(row: readonly Footing[], label: string | undefined): boolean {
  const figures = row.filter(({ number, count }) => number !== null && count > 0);
  const sums = figures.filter((cell) => cell.nonzero >= 2 && cell.total !== 0 && agrees(cell, cell.total));
  if (label === undefined)
    return sums.length >= 2 && sums.length === row.filter(({ text }) => text !== "").length;
  const means = figures.filter((cell) => cell.varies && agrees(cell, cell.total / cell.count));
  const counts = figures.filter((cell) => cell.number === cell.count);
  // No row of data begins with `Total` in place of its id or time, so that needs no sum.
  const misplaced = row[0]?.text === label && row[0].onlyFigures && !/^all/i.test(label);
  const explained = new Set([...sums, ...means, ...counts]).size;
  return misplaced || (sums.length + means.length > 0 && explained >= figures.length / 2);
}

/** Spares the engine a pass over a file whose last row is like any other. */
function mayEndInSummary(surveys: readonly Survey[], rows: number): boolean {
  const outweighs = ({ last, sample }: Survey): boolean => {
    const others = sample.slice(0, -1).map(Number);
    return Number(last) > 0 && others.every((value) => value >= 0) && Number(last) >= 0.99 * sum(others);
  };
  if (surveys.some(({ last }) => SUMMARY.test(last.trim()))) return true;
  return rows > FEWEST_UNLABELLED && surveys.some(outweighs);
}

const labelOf = (row: readonly Footing[]): string | undefined =>
  row.find(({ text, isNew }) => isNew && SUMMARY.test(text))?.text;

/** Leaves out the totals and averages below a table. */
export async function leaveOutTotals(
  reading: FileRead,
  surveys: readonly Survey[],
  fields: readonly Field[],
): Promise<void> {
  const { stage } = reading;
  if (stage.rows < 2 || !mayEndInSummary(surveys, stage.rows)) return;
  // Each must be set against the rows of data alone, so the top one is found first.
  let [end, rows] = [stage.rows - 1, await footings(stage, fields, stage.rows - 1)];
  const lastLabel = labelOf(rows[0] ?? []);
  while (lastLabel !== undefined && end > 2 && rows.length < MOST_SUMMARIES) {
    const more = await footings(stage, fields, end - 1);
    const [top = []] = more;
    if (labelOf(top) === undefined) break;
    [end, rows] = [end - 1, more];
  }
  const labels = rows.map(labelOf);
  const isSummary = (row: Footing[], index: number): boolean =>
    (labels[index] !== undefined || end >= FEWEST_UNLABELLED) && summarises(row, labels[index]);
  if (rows.every(isSummary)) {
    await stage.keepRows(0, end);
    const which = rows.length === 1 ? "row, which sums" : `${rows.length} rows, which sum`;
    const named = lastLabel === undefined ? "" : ` (${listed(labels.map(String))})`;
    note(reading, `left out the last ${which} up the others${named}.`);
  } else if (lastLabel !== undefined) {
    note(
      reading,
      `the last row says ${quoted(lastLabel)}, but does not sum up the others, and was read as data.`,
    );
  }
}
