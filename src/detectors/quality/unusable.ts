import { total } from "../../stats/histogram.js";
import type { Column } from "../../summary/column.js";
import { categoricalOf, numericOf, type Summary } from "../../summary/summary.js";
import { type ColumnSample, type Fault, risen } from "./fault.js";
import { rate, type Share } from "./shares.js";

type Unusable = Record<"missing" | "infinite" | "invalid", Share>;

/** Rows that failed to serve owe no prediction or score, so they are in neither count nor total. */
export function unusableIn(summary: Summary, column: Column, whole = summary): Unusable {
  const partOf = (each: Summary) =>
    column.kind === "numeric"
      ? numericOf(each, column)
      : { ...categoricalOf(each, column), infinite: 0, invalid: 0 };
  const { counts, missing, infinite, invalid } = partOf(summary);
  // Scaled, since a summary weighted to match a time of day holds only some of `whole`'s gaps.
  const unserved = (whole.unserved?.get(column.name) ?? 0) * (missing / (partOf(whole).missing || 1));
  const rows = total(counts) + missing + infinite + invalid - unserved;
  return {
    missing: { count: missing - unserved, rows },
    infinite: { count: infinite, rows },
    invalid: { count: invalid, rows },
  };
}

/** Missing values, infinities and wrong types. */
export function unusableValues({ column, baseline, expected, current, clumped }: ColumnSample): Fault[] {
  const [whole, now] = [unusableIn(baseline, column), unusableIn(current, column)];
  const matched = unusableIn(expected, column, baseline).missing;
  const before = whole.missing.count > 0 && matched.rows > 0 ? matched : whole.missing;
  const missing = risen("missing", "has more missing values", before, now.missing);
  const vanished: Fault = {
    ...missing,
    kind: "vanished",
    text: "has vanished: no row has a value",
    unmistakable: rate(before) < 0.5 && !clumped,
  };
  return [
    ...(rate(now.missing) === 1 ? [vanished] : []),
    missing,
    risen("infinite", "has infinite values", whole.infinite, now.infinite),
    risen("wrong_type", "has values that are not numbers", whole.invalid, now.invalid),
  ];
}
