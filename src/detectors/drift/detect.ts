import { maxBy } from "../../common/collections.js";
import { type Finding, grade, isProblem, rank, type Severity } from "../../common/finding.js";
import { lazy } from "../../common/lazy.js";
import { formatNumber, plural } from "../../common/text.js";
import { categoricalBins } from "../../stats/bins.js";
import { total } from "../../stats/histogram.js";
import type { Column } from "../../summary/column.js";
import { countsOf, type Summary } from "../../summary/summary.js";
import { contained } from "../catch-errors.js";
import type { Detector, Evidence, SignalHistory } from "../detector.js";
import { type Effect, type Measurement, type Report, reported, WIDENED } from "../signal.js";
import { compareColumn, isMatched, lowestP, type Reference, recoveryOdds } from "./compare.js";
import { describeChange } from "./describe.js";
import { type Criterion, criteriaFor } from "./limits.js";
import { rareRateSignals } from "./rare-rate.js";
import { shiftSignals } from "./shift.js";
import { textbookMetrics } from "./textbook.js";

/** With fewer values, finding nothing says nothing. */
const MIN_VALUES = 20;
/** A window has recovered when it is this likely under the baseline, and this many times likelier than under the change. */
const RECOVERED = { likeBaseline: 0.01, odds: 100 };

/** Of the significance: what a thin window needs to be critical on its own. */
const BEYOND_DOUBT = 0.01;

/** One column in one stretch of rows. */
interface ColumnDrift {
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

function driftIn(
  { column, criteria, count, significance }: Test,
  reference: Reference,
  rows: Summary,
): ColumnDrift {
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
    measured: `${worst.name} ${formatNumber(worst.size)} (limit ${limit})`,
    metrics: {
      psi_adjusted: distances.psi.size,
      ...(distances.ks && { ks_adjusted: distances.ks.size }),
      p_adjusted: p,
      ...Object.fromEntries(criteria.map(({ method, warning }) => [`${method}_limit`, warning])),
    },
  };
}

/** A window's verdict by itself, and with the earlier ones that a thin one takes in. */
function driftsIn(test: Test, evidence: Evidence): Record<"alone" | "together", () => ColumnDrift> {
  const { baseline, current, expected, widened } = evidence;
  const reference = {
    whole: baseline.summary,
    expected,
    seasonality: baseline.seasonality?.columns.get(test.column.name),
  };
  const own = lazy(() => driftIn(test, reference, current));
  if (widened.summary === current) return { alone: own, together: own };
  const wider = lazy(() => driftIn(test, { ...reference, expected: widened.expected }, widened.summary));
  const hasRecovered = (): boolean =>
    own().rawP > RECOVERED.likeBaseline &&
    own().values >= MIN_VALUES &&
    recoveryOdds(test.column, reference, { usual: widened.expected, earlier: widened.earlier }, current) >
      Math.log(RECOVERED.odds);
  return {
    alone() {
      // Among thousands of thin windows, a few just pass by chance. Those must repeat before anyone is paged.
      const marginal = wider().status === "ok" && own().rawP * test.count > BEYOND_DOUBT * test.significance;
      return isProblem(own().status) && marginal ? { ...own(), status: "warning" } : own();
    },
    together() {
      if (isProblem(wider().status) && hasRecovered()) return own();
      const measured = `${wider().measured} over the last ${plural(widened.summary.rows, "row")}`;
      return { ...wider(), measured };
    },
  };
}

function metricsOf({ metrics, values }: ColumnDrift): Finding["metrics"] {
  return { ...metrics, judged_rows: values };
}

function effectIn({ name }: Column, verdict: ColumnDrift): Effect | undefined {
  if (verdict.status === "ok") return undefined;
  const reason = `${name} ${verdict.change()}, ${verdict.measured}`;
  return { status: verdict.status, reason, metrics: metricsOf(verdict) };
}

function reportOn(column: Column, evidence: Evidence, judge: () => ColumnDrift): Report {
  const cells = countsOf(evidence.baseline.summary, column);
  const [known, rows] = [total(cells), total(countsOf(evidence.current, column))];
  const metrics = textbookMetrics(column, evidence.baseline.summary, evidence.current, evidence.inSeries);
  const report = (status: Finding["status"], reason: string): Report => ({
    status,
    rows,
    reason: `${column.name} ${reason}`,
    metrics,
  });
  if (known === 0) return report("no_data", "has no usable values in the baseline");
  if (rows === 0) return report("no_data", "has no usable values in this window");

  const verdict = judge();
  const { status, values, measured } = verdict;
  Object.assign(metrics, metricsOf(verdict));
  if (Math.min(known, values) < MIN_VALUES) {
    const where = values < known ? "this window" : "the baseline";
    const few = plural(Math.min(known, values), "value");
    return report("no_data", `has only ${few} in ${where}: too few to judge`);
  }
  if (isProblem(status))
    return report("ok", `differs from the baseline no more than it often does: ${measured}`);
  if (column.kind === "categorical" && categoricalBins(cells).length === 1)
    return report(
      "no_data",
      "has only rare values, like an id, so there is no mix to compare. List it in columns.ignore",
    );
  return report("ok", `${verdict.large ? "is within chance for so few rows" : "is steady"}: ${measured}`);
}

function measureColumn(test: Test, evidence: Evidence, past: SignalHistory): Measurement {
  const { column, criteria } = test;
  const { baseline, current, expected, widened } = evidence;
  const { alone, together } = driftsIn(test, evidence);
  const report = (): Report => reportOn(column, evidence, together);
  if ([baseline.summary, current].some((summary) => total(countsOf(summary, column)) === 0))
    return { subject: column.name, signals: [], report };
  const looks = [
    { prefix: "", summary: current, expected, span: evidence.window, judge: alone },
    ...(widened.summary === current ? [] : [{ ...widened, prefix: WIDENED, judge: together }]),
  ];
  const written = criteria.some((criterion) => criterion.written);
  const signals = looks.flatMap((look) => [
    ...shiftSignals(column, baseline, look, past, { written, effect: () => effectIn(column, look.judge()) }),
    // A limit that the user wrote for the column decides alone.
    ...(written ? [] : rareRateSignals(column, baseline.summary, look, test.significance / test.count)),
  ]);
  return { subject: column.name, signals, report };
}

function testsFor({ baseline, widened, current, settings }: Evidence): Test[] {
  const columns = baseline.plan.columns.filter(({ role }) => role !== "latency");
  const looks = widened.summary === current ? 1 : 2;
  const count = looks * (columns.length + columns.filter(({ kind }) => kind === "numeric").length);
  const { significance } = settings.drift;
  return columns
    .map((column) => ({ column, criteria: criteriaFor(column, settings.drift), count, significance }))
    .filter(({ criteria }) => criteria.length > 0);
}

/** Each column's verdict against the baseline, whether or not that is usual for it. */
export function differences(evidence: Evidence): Pick<Finding, "subject" | "status">[] {
  return testsFor(evidence).map((test) => {
    const { alone, together } = driftsIn(test, evidence);
    const { status, rows } = reportOn(test.column, evidence, together);
    const problem = rows > 0 ? [alone(), together()].find((each) => isProblem(each.status)) : undefined;
    return { subject: test.column.name, status: problem?.status ?? status };
  });
}

/** Each column's distribution against the baseline's. */
export const drift = {
  name: "drift",
  scope: "version",
  concern: "inputs",
  findsDecay: true,
  measure: (evidence, past) => [
    ...testsFor(evidence).flatMap((test) =>
      contained(test.column.name, evidence.current.rows, () => measureColumn(test, evidence, past)),
    ),
    ...(evidence.baseline.plan.unwatched ?? []).map(({ name, why }) =>
      reported({
        subject: name,
        status: "no_data",
        rows: 0,
        reason: `${name} is not watched: ${why}`,
        metrics: {},
      }),
    ),
  ],
} as const satisfies Detector;
