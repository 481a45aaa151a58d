import { maxBy } from "../../common/collections.js";
import { grade } from "../../common/finding.js";
import { formatNumber, formatShare, quoted } from "../../common/text.js";
import { criticalValue } from "../../stats/estimate.js";
import { total } from "../../stats/histogram.js";
import type { Column } from "../../summary/column.js";
import { countsOf, type Summary } from "../../summary/summary.js";
import type { Signal } from "../signal.js";
import { excessSignal } from "../signal.js";
import type { DriftSample } from "./shift.js";

/** PSI hardly moves when a class this rare grows fivefold. */
const RARE = 0.05;
const MIN_CLASS_ROWS = 10;
/** A column of more numbers than this holds amounts. */
const MAX_NUMERIC_CLASSES = 20;
/** The factor, up or down, that is beyond doubt. */
const LIMITS = { warning: 1.5, critical: 2.5 };

/** The cells of the baseline's rare classes. */
function rareCells(column: Column, counts: Float64Array): number[] {
  const used = [...counts.keys()].filter((cell) => (counts[cell] ?? 0) > 0);
  if (column.kind === "numeric" && (used.length > MAX_NUMERIC_CLASSES || used.some((cell) => cell % 2 === 0)))
    return [];
  const [rows, known] = [total(counts), column.kind === "numeric" ? counts.length : column.categories.length];
  return used.filter(
    (cell) => cell < known && (counts[cell] ?? 0) >= MIN_CLASS_ROWS && (counts[cell] ?? 0) < RARE * rows,
  );
}

/** The rare answer whose rate has surely changed by the greatest factor. */
export function rareRateSignals(
  column: Column,
  baseline: Summary,
  look: DriftSample,
  significance: number,
): Signal[] {
  if (column.role !== "prediction" && column.role !== "label") return [];
  const [whole, matched, now] = [baseline, look.expected, look.summary].map((rows) =>
    countsOf(rows, column),
  ) as [Float64Array, Float64Array, Float64Array];
  const cells = rareCells(column, whole);
  if (cells.length === 0) return [];
  const [margin, rows] = [criticalValue(significance / 2 / cells.length), total(now)];
  const changes = cells.map((cell) => {
    const [is, from] = [(now[cell] ?? 0) + 0.5, (whole[cell] ?? 0) / total(whole)];
    // It must differ from the whole baseline, and from the baseline's same times.
    const sizes = [whole, matched].map((counts) => {
      const was = (counts[cell] ?? 0) + 0.5;
      return Math.abs(Math.log(is / rows / (was / total(counts)))) - margin * Math.sqrt(1 / is + 1 / was);
    });
    // Seeing none of a class is no news where less than one was due.
    return { cell, from, to: (is - 0.5) / rows, sure: is < 1 && from * rows < 1 ? 0 : Math.min(...sizes) };
  });
  const { cell, from, to, sure } = maxBy(changes, (change) => change.sure) as (typeof changes)[number];
  const name =
    column.kind === "numeric"
      ? formatNumber(column.grid[(cell - 1) / 2] ?? 0)
      : quoted(column.categories[cell] ?? "");
  const signal = excessSignal(`${look.prefix}rare_rate_change`, sure, Math.log(LIMITS.warning), () => {
    const status = grade(Math.exp(sure), LIMITS);
    const reason = `${column.name} is ${name} ${to > from ? "more" : "less"} often: ${formatShare(from)} → ${formatShare(to)} of rows`;
    return status === "ok" ? undefined : { status, reason };
  });
  return [{ ...signal, kind: "drift", reach: look.span ? look.span.end - look.span.start : 0 }];
}
