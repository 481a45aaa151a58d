import { maxBy } from "../../common/collections.js";
import { formatNumber, plural } from "../../common/text.js";
import { categoricalBins } from "../../stats/bins.js";
import { total } from "../../stats/histogram.js";
import type { Column } from "../../summary/column.js";
import { expectedSummary, spreadAt } from "../../summary/rhythm.js";
import { countsOf, type Summary } from "../../summary/summary.js";
import { contained } from "../contain.js";
import type { Evidence } from "../detector.js";
import { type Finding, grade, isProblem, rank, type Severity } from "../finding.js";
import { compareColumn, isMatched, lowestP, type Reference, recoveryOdds } from "./compare.js";
import { describeChange } from "./describe.js";
import { type Criterion, criteriaFor } from "./limits.js";
import { textbookMetrics } from "./textbook.js";

/** With fewer values, finding nothing says nothing. */
const MIN_VALUES = 20;
/** A window has recovered when it is this likely under the baseline, and this many times likelier than under the change. */
const RECOVERED = { likeBaseline: 0.01, odds: 100 };

/** Of the significance: what a thin window needs to be critical on its own. */
const BEYOND_DOUBT = 0.01;

/** One column in one stretch of rows. */
interface Verdict {
  status: "ok" | Severity;
  /** Whether the change would matter, were it sure. */
  large: boolean;
  rawP: number;
  values: number;
  /** What moved, from what to what. */
  change(): string;
  measured: string;
  metrics: Finding["metrics"];
}

interface Test {
  column: Column;
  criteria: Criterion[];
  /** How many tests the window gets, over all columns. */
  count: number;
  significance: number;
}

function verdictOn(
  { column, criteria, count, significance }: Test,
  reference: Reference,
  rows: Summary,
): Verdict {
  const distances = compareColumn(column, reference, rows);
  const graded = criteria.map((criterion) => {
    const { method } = criterion;
    const adjusted = method === "psi" || method === "ks";
    const size =
      (adjusted ? distances[method]?.size : textbookMetrics(column, reference.expected, rows)[method]) ?? 0;
    const name =
      method === "wasserstein" ? "Wasserstein" : `${adjusted ? "adjusted " : ""}${method.toUpperCase()}`;
    return { ...criterion, name, size, status: grade(size, criterion) };
  });
  const worst = maxBy(graded, ({ status }) => rank(status)) as (typeof graded)[number];
  const limit = worst[worst.status === "critical" ? "critical" : "warning"];
  const p = Math.min(1, count * lowestP(distances));
  const matched = isMatched(reference, column) ? ", against the same times in the baseline" : "";
  return {
    status: p <= significance ? worst.status : "ok",
    large: isProblem(worst.status),
    rawP: lowestP(distances),
    values: total(countsOf(rows, column)),
    change: () => describeChange(column, reference.expected, rows) + matched,
    measured: `${worst.name} ${formatNumber(worst.size)} (${worst.learned ? "learned " : ""}limit ${limit})`,
    metrics: {
      psi_adjusted: distances.psi.size,
      ...(distances.ks && { ks_adjusted: distances.ks.size }),
      p_adjusted: p,
      ...Object.fromEntries(criteria.map(({ method, warning }) => [`${method}_limit`, warning])),
    },
  };
}

/** Judges a thin window with the earlier ones, unless it speaks for itself: by drifting, or by having recovered. */
function decidingVerdict(test: Test, evidence: Evidence, widenedExpected: Summary): Verdict {
  const { baseline, current, expected, widened } = evidence;
  const reference = {
    whole: baseline.summary,
    expected,
    rhythm: baseline.rhythm?.columns.get(test.column.name),
  };
  const alone = verdictOn(test, reference, current);
  if (widened.summary === current) return alone;
  const together = verdictOn(test, { ...reference, expected: widenedExpected }, widened.summary);
  // Earlier, healthy rows would only water down what the window shows by itself.
  if (isProblem(alone.status) && rank(alone.status) >= rank(together.status)) {
    // Among thousands of thin windows, a few just pass by chance. Those must repeat before anyone is paged.
    const marginal = together.status === "ok" && alone.rawP * test.count > BEYOND_DOUBT * test.significance;
    return marginal ? { ...alone, status: "warning" } : alone;
  }
  if (isProblem(together.status) && alone.rawP > RECOVERED.likeBaseline && alone.values >= MIN_VALUES) {
    const change = { usual: widenedExpected, earlier: widened.earlier };
    if (recoveryOdds(test.column, reference, change, current) > Math.log(RECOVERED.odds)) return alone;
  }
  return {
    ...together,
    measured: `${together.measured} over the last ${plural(widened.summary.rows, "row")}`,
  };
}

function judgeColumn(test: Test, evidence: Evidence, widenedExpected: Summary): Finding {
  const { column } = test;
  const cells = countsOf(evidence.baseline.summary, column);
  const [known, rows] = [total(cells), total(countsOf(evidence.current, column))];
  const metrics = textbookMetrics(column, evidence.baseline.summary, evidence.current);
  const finding = (status: Finding["status"], reason: string): Finding => ({
    ...{ detector: "drift", subject: column.name, status, rows },
    ...{ reason: `${column.name} ${reason}`, metrics },
  });
  if (known === 0) return finding("no_data", "has no usable values in the baseline");
  if (rows === 0) return finding("no_data", "has no usable values in this window");

  const verdict = decidingVerdict(test, evidence, widenedExpected);
  const { status, values, measured } = verdict;
  Object.assign(metrics, verdict.metrics, { judged_rows: values });
  if (isProblem(status)) return finding(status, `${verdict.change()}, ${measured}`);
  if (Math.min(known, values) < MIN_VALUES) {
    const where = values < known ? "this window" : "the baseline";
    return finding(
      "no_data",
      `has only ${plural(Math.min(known, values), "value")} in ${where}: too few to judge`,
    );
  }
  if (column.kind === "categorical" && categoricalBins(cells).length === 1) {
    return finding("ok", "has only rare values, like an id, so there is no mix to compare");
  }
  return finding("ok", `${verdict.large ? "is within chance for so few rows" : "is steady"}: ${measured}`);
}

/** A column has drifted when the change is both large enough to matter and sure enough not to be chance. */
export function detectDrift(evidence: Evidence): Finding[] {
  const { baseline, window, widened, current, expected, settings } = evidence;
  const columns = baseline.plan.columns.filter(({ role }) => role !== "latency");
  const looks = widened.summary === current ? 1 : 2;
  const count = looks * (columns.length + columns.filter(({ kind }) => kind === "numeric").length);
  const widenedExpected = looks === 1 ? expected : expectedSummary(baseline, widened.span);
  return columns.flatMap((column) => {
    const rhythm = baseline.rhythm?.columns.get(column.name);
    const spread = rhythm && spreadAt(rhythm, window ? window.end - window.start : Number.POSITIVE_INFINITY);
    const criteria = criteriaFor(column, settings.drift, spread);
    const test = { column, criteria, count, significance: settings.drift.significance };
    const about = { detector: "drift", subject: column.name, rows: current.rows };
    return criteria.length === 0 ? [] : contained(about, () => judgeColumn(test, evidence, widenedExpected));
  });
}
