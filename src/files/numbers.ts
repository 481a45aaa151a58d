import { spellsMissing } from "../store/sources/values.js";
import type { NumberStyle } from "../store/staging/respell.js";

export type DecimalMark = "point" | "comma";

function style(mark: "." | ",", group: string): NumberStyle {
  const thousands = String.raw`[1-9]\d{0,2}(?:[${group}'’ ${"\u00a0\u202f\u2009"}]\d{3})+`;
  const lakhs = String.raw`[1-9]\d?(?:,\d\d)+,\d{3}`;
  const whole = [thousands, ...(mark === "." ? [lakhs] : []), String.raw`\d+`].join("|");
  const pattern = String.raw`^[-+−]?(?:(?:${whole})(?:[${mark}]\d+)?|[${mark}]\d+)(?:[eE][-+]?\d+)?$`;
  return { mark, pattern: new RegExp(pattern) };
}

const STYLES = { point: style(".", ","), comma: style(",", ".") };

/** The styles to try on each value, the column's own first. */
export const numberStyles = (mark: DecimalMark): NumberStyle[] =>
  mark === "point" ? [STYLES.point, STYLES.comma] : [STYLES.comma, STYLES.point];

/** A mark that cannot part thousands, or a second mark: either tells which is the decimal one. */
export const TELLING_NUMBER =
  /^[-+−]?(?:(?:0|\d{4,})?[.,]\d+|\d+[.,](?:\d\d?|\d{4,})|\d+[.,][\d.,]*[.,]\d+)$/;

/** What a column's values say about how its numbers are written. */
export interface NumberEvidence {
  /** The decimal mark that the values themselves prove. */
  proven?: DecimalMark;
  /** Values such as 1,234 that read either way. */
  doubtful: string[];
  /** Whether the engine reads them all as they stand, given a decimal point. */
  plain: boolean;
}

/** Undefined unless the values are mostly numbers. */
export function weighNumbers(sample: readonly string[]): NumberEvidence | undefined {
  const values = sample.filter((value) => !spellsMissing(value));
  const counts = { point: 0, comma: 0, misfit: 0, numbers: 0 };
  const doubtful: string[] = [];
  let plain = true;
  for (const value of values) {
    const [point, comma] = [STYLES.point.pattern.test(value), STYLES.comma.pattern.test(value)];
    if (!point && !comma) {
      if (/^\d[\d.,]*\d$/.test(value)) counts.misfit++;
      continue;
    }
    counts.numbers++;
    plain &&= point && !/[^-+\d.eE]/.test(value);
    if (point !== comma) counts[point ? "point" : "comma"]++;
    else if (/[.,]/.test(value)) doubtful.push(value);
  }
  // Lists such as 1,2,3 and versions such as 1.2.3 show that their neighbours are not numbers either.
  if (counts.numbers <= values.length / 2 || counts.misfit > values.length / 100) return undefined;
  const lead = doubtful.length > 0 ? 10 : 1;
  if (counts.point > lead * counts.comma) return { proven: "point", doubtful, plain };
  return { proven: counts.comma > lead * counts.point ? "comma" : undefined, doubtful, plain };
}

export interface NumberContext {
  /** The marks that the file's other columns prove. */
  proven: ReadonlySet<DecimalMark | undefined>;
  /** Undefined for formats that have real numbers. */
  delimiter: string | undefined;
  chosen: DecimalMark | undefined;
}

/** A column's decimal mark, or undefined if only the user can say. */
export function decimalMark(
  { proven, doubtful }: NumberEvidence,
  file: NumberContext,
): DecimalMark | undefined {
  if (proven || doubtful.length === 0) return proven ?? "point";
  const [points, commas] = [file.proven.has("point"), file.proven.has("comma")];
  if (doubtful.some((value) => value.includes(","))) {
    if (file.chosen || points === commas) return file.chosen;
    return points ? "point" : "comma";
  }
  // From here the doubt is about 1.234, which is plain unless something hints at decimal commas.
  if (file.delimiter === undefined) return "point";
  // The option covers both files of a comparison, and must not spoil the one that is plain.
  if (points && !commas) return file.delimiter === ";" ? (file.chosen ?? "point") : "point";
  if (file.chosen) return file.chosen;
  if (commas) return points || file.delimiter === "," ? undefined : "comma";
  return file.delimiter === ";" ? undefined : "point";
}
