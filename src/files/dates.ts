import type { DateStyle } from "../store/staging/respell.js";

export type DateOrder = "day-first" | "month-first";

const CLOCK = String.raw`(?:(?:T|,? +)(\d{1,2}:\d\d.*))?$`;
const MONTH =
  "(?:[Jj]an|[Ff]eb|[Mm]a[ry]|[Aa]pr|[Jj]u[nl]|[Aa]ug|[Ss]ep|[Oo]ct|[Nn]ov|[Dd]ec|[A-Z]{3})[a-z]*";
const WEEKDAY = "(?:[A-Z][a-z]{2,8},? )?";

const style = (pattern: string, reordered: string): DateStyle => ({
  pattern: new RegExp(pattern),
  reordered,
});

const YEAR_FIRST = style(String.raw`^(\d{4})[-/.](\d\d?)[-/.](\d\d?)${CLOCK}`, String.raw`\1-\2-\3 \4`);
const NAMED_MONTH = [
  style(String.raw`^${WEEKDAY}(\d\d?)[- ](${MONTH})[- ,]+(\d{4})${CLOCK}`, String.raw`\1 \2 \3 \4`),
  style(String.raw`^(\d\d?)[- ](${MONTH})[- ]([0-6]\d)${CLOCK}`, String.raw`\1 \2 20\3 \4`),
  style(String.raw`^${WEEKDAY}(${MONTH})\.? (\d\d?),? (\d{4})${CLOCK}`, String.raw`\2 \1 \3 \4`),
];
const COMPACT = style(
  String.raw`^((?:19|20)\d\d)(0[1-9]|1[0-2])([0-3]\d)(?:T?([0-2]\d)([0-5]\d)([0-5]\d)(Z|[-+]\d{4})?)?$`,
  String.raw`\1-\2-\3 \4:\5:\6\7`,
);

/** Outside a time column the year must have four digits: 1.2.10 may be a version. */
function yearLast(order: DateOrder, isTime: boolean): DateStyle {
  const pattern = String.raw`^(\d\d?)[-/.](\d\d?)[-/.](\d{4}${isTime ? String.raw`|\d\d` : ""})${CLOCK}`;
  return style(pattern, order === "day-first" ? String.raw`\3-\2-\1 \4` : String.raw`\3-\1-\2 \4`);
}

/** A day over 12 tells which part is the day. */
export const TELLING_DATE = /^(?:\d\d?[-/.])?(?:1[3-9]|[23]\d)[-/.]\d/;

const mostly = (values: readonly string[], { pattern }: DateStyle): boolean =>
  values.filter((value) => pattern.test(value)).length > values.length / 2;

/** The style of dates whose order needs no guess. Undefined if there is none, or they are ISO already. */
export function evidentDateStyle(values: readonly string[], isTime: boolean): DateStyle | undefined {
  const others = values.filter((value) => !/^\d{4}-\d\d-\d\d/.test(value));
  if (!isTime && others.length <= values.length / 2) return undefined;
  return [YEAR_FIRST, ...NAMED_MONTH, ...(isTime ? [COMPACT] : [])].find((each) => mostly(others, each));
}

/** The values that are dates such as 01/02/2024; in a column that is not a time, only if most are. */
export function yearLastDates(values: readonly string[], isTime: boolean): string[] {
  const { pattern } = yearLast("day-first", isTime);
  const dates = values.filter((value) => pattern.test(value));
  return isTime || dates.length > values.length / 2 ? dates : [];
}

/** The style of `yearLastDates`, or the reason it cannot be told. */
export function yearLastStyle(
  dates: readonly string[],
  isTime: boolean,
  chosen: DateOrder | undefined,
): DateStyle | { doubt: string } {
  const part = (date: string, index: number): number => Number(date.split(/\D/)[index]);
  const dayFirst = dates.find((date) => part(date, 0) > 12);
  const monthFirst = dates.find((date) => part(date, 1) > 12);
  if (!dayFirst !== !monthFirst) return yearLast(dayFirst ? "day-first" : "month-first", isTime);
  if (chosen) return yearLast(chosen, isTime);
  if (dayFirst) return { doubt: `has both ${dayFirst} (day first) and ${monthFirst} (month first)` };
  // Nobody writes the month first with dots.
  const open = dates.find((date) => part(date, 0) !== part(date, 1) && !/^\d+\./.test(date));
  return open
    ? { doubt: `has dates such as ${open}, with either the day or the month first` }
    : yearLast("day-first", isTime);
}

/** Whether times are a spreadsheet's day numbers for 1982 to 2064. As epoch seconds they would span nine hours of 1970. */
export function areDayNumbers(values: readonly string[]): boolean {
  return values.length > 0 && values.every((value) => /^[345]\d{4}(?:\.\d+)?$/.test(value));
}
