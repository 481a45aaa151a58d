import { maxBy } from "../../common/collections.js";
import { formatNumber, plural } from "../../common/text.js";
import { total } from "../../stats/histogram.js";
import type { Column } from "../../summary/column.js";
import { categoricalOf, numericOf, type Summary } from "../../summary/summary.js";
import type { Evidence } from "../detector.js";
import { type Finding, grade, isProblem, rank } from "../finding.js";
import { categoricalBins, countInBins, numericBins } from "./bins.js";
import { describeChange } from "./describe.js";
import { adjustedKs, type Distance, evenHandedP, psiDistance } from "./distance.js";
import { snapToBaseline } from "./snap.js";
import { textbookMetrics } from "./textbook.js";

/** With fewer values, finding nothing says nothing. */
const MIN_VALUES = 20;

type Test = Distance & { method: "psi" | "ks" };

function countsOf(summary: Summary, column: Column): Float64Array {
  return column.kind === "numeric"
    ? numericOf(summary, column).counts
    : categoricalOf(summary, column).counts;
}

function runTests(column: Column, baseline: Summary, current: Summary): Test[] {
  const before = countsOf(baseline, column);
  const numeric = column.kind === "numeric";
  const now = numeric
    ? snapToBaseline(numericOf(baseline, column), numericOf(current, column))
    : countsOf(current, column);
  const bins = numeric ? numericBins(before) : categoricalBins(before);
  const psi: Test = { method: "psi", ...psiDistance(countInBins(before, bins), countInBins(now, bins)) };
  if (numeric) return [psi, { method: "ks", ...adjustedKs(before, now) }];
  return [{ ...psi, p: Math.max(psi.p, evenHandedP(before, now)) }];
}

function judgeColumn(column: Column, evidence: Evidence, testCount: number): Finding {
  const { baseline, current, settings } = evidence;
  const [known, rows] = [total(countsOf(baseline.summary, column)), total(countsOf(current, column))];
  const metrics = textbookMetrics(column, baseline.summary, current);
  const finding = (status: Finding["status"], reason: string): Finding => ({
    detector: "drift",
    subject: column.name,
    status,
    rows,
    reason: `${column.name} ${reason}`,
    metrics,
  });
  if (known === 0) return finding("no_data", "has no usable values in the baseline");
  if (rows === 0) return finding("no_data", "has no usable values in this window");

  const tests = runTests(column, baseline.summary, current);
  const p = Math.min(1, testCount * Math.min(...tests.map((test) => test.p)));
  for (const test of tests) metrics[`${test.method}_adjusted`] = test.size;
  metrics.p_adjusted = p;
  const graded = tests.map((test) => ({ ...test, status: grade(test.size, settings.drift[test.method]) }));
  const { method, size, status } = maxBy(graded, (test) => rank(test.status)) as (typeof graded)[number];
  const limit = settings.drift[method][status === "critical" ? "critical" : "warning"];
  const measured = `adjusted ${method.toUpperCase()} ${formatNumber(size)} (limit ${limit})`;

  if (isProblem(status) && p <= settings.drift.significance) {
    return finding(status, `${describeChange(column, baseline.summary, current)}, ${measured}`);
  }
  if (Math.min(known, rows) < MIN_VALUES) {
    const where = rows < known ? "this window" : "the baseline";
    return finding(
      "no_data",
      `has only ${plural(Math.min(known, rows), "value")} in ${where}: too few to judge`,
    );
  }
  if (column.kind === "categorical" && categoricalBins(countsOf(baseline.summary, column)).length === 1) {
    return finding("ok", "has only rare values, like an id, so there is no mix to compare");
  }
  return finding(
    "ok",
    `${isProblem(status) ? "is within chance for so few rows" : "is steady"}: ${measured}`,
  );
}

/** A column has drifted when the change is both large enough to matter and sure enough not to be chance. */
export function detectDrift(evidence: Evidence): Finding[] {
  const columns = evidence.baseline.plan.columns.filter(({ role }) => role !== "latency");
  const testCount = columns.length + columns.filter(({ kind }) => kind === "numeric").length;
  return columns.map((column) => judgeColumn(column, evidence, testCount));
}
