import { own, sum } from "../common/collections.js";
import { formatNumber, plural } from "../common/text.js";
import type { ModelConfig } from "../config/model.js";
import { contrast, MIN_ROWS, type Stratum } from "../stats/sequential.js";
import type { TrialCounts } from "../summary/trial.js";

export type TrialResult = "pass" | "fail" | "inconclusive";

/** How a candidate stands against the champion on one metric. This is also its public JSON. */
export interface MetricResult {
  metric: string;
  verdict: TrialResult;
  rows: number;
  candidate: number | null;
  champion: number | null;
  /** How much worse the candidate is, in the margin's units; negative when it is better. */
  worse_by: number | null;
  interval: [low: number, high: number] | null;
  margin: number;
}

export interface TrialJudgement {
  verdict: TrialResult;
  reason: string;
  /** That the candidate has served. */
  rows: number;
  metrics: MetricResult[];
}

interface Test {
  metric: string;
  strata: readonly Stratum[];
  /** `share`: 0 or 1, with an absolute margin. `log`: of 1 + the value. `amount`: with a relative margin. */
  scale: "share" | "log" | "amount";
  higherIsBetter: boolean;
  margin: number;
  /** Whether a promotion waits for it even when no row has a value. */
  required?: boolean;
}

function testsOf({ errors, latency, answers, metrics }: TrialCounts, settings: ModelConfig): Test[] {
  const { margins, require_labels } = settings.canary;
  const isShare = answers.metric !== "mae";
  return [
    {
      metric: "errors",
      strata: errors,
      scale: "share",
      higherIsBetter: false,
      margin: margins.errors,
      required: true,
    },
    { metric: "latency", strata: latency, scale: "log", higherIsBetter: false, margin: margins.latency },
    {
      ...answers,
      scale: isShare ? "share" : "amount",
      higherIsBetter: isShare,
      margin: isShare ? margins.accuracy : margins.mae,
      required: require_labels,
    },
    ...[...metrics].map(([metric, strata]): Test => {
      const higherIsBetter = own(settings.metrics, metric)?.direction === "higher_is_better";
      return { metric, strata, scale: "amount", higherIsBetter, margin: margins.metrics };
    }),
  ];
}

function judgeMetric({ metric, strata, scale, higherIsBetter, margin }: Test, alpha: number): MetricResult {
  const found = contrast(strata, alpha, scale === "share");
  if (!found || found.rows < MIN_ROWS) {
    const unknown = { candidate: null, champion: null, worse_by: null, interval: null };
    return { metric, verdict: "inconclusive", rows: found?.rows ?? 0, ...unknown, margin };
  }
  const { first, second, radius, rows } = found;
  const shown = scale === "log" ? Math.expm1 : (value: number): number => value;
  const gap = higherIsBetter ? second - first : first - second;
  const [worse_by, low, high] = [shown(gap), shown(gap - radius), shown(gap + radius)];
  const allowed = scale === "amount" ? margin * Math.abs(second) : margin;
  // Large enough as well as sure enough: with rows to spare, a version 1% slower is surely slower.
  const failed = low > 0 && worse_by > allowed;
  const undecided = failed ? "fail" : "inconclusive";
  return {
    metric,
    verdict: high <= allowed ? "pass" : undecided,
    rows,
    candidate: shown(first),
    champion: shown(second),
    worse_by,
    interval: [low, high],
    margin: allowed,
  };
}

function describe({ metric, rows, candidate, champion, interval, margin }: MetricResult): string {
  if (candidate === null || champion === null || !interval)
    return `${metric} has only ${plural(rows, "row")} to compare`;
  const values = `${formatNumber(candidate)} against the champion's ${formatNumber(champion)}`;
  return `${metric} is ${values} (worse by ${interval.map(formatNumber).join(" to ")}, margin ${formatNumber(margin)})`;
}

/** May be asked as often as wanted. The chance of error is split over every metric that could be judged. */
export function judgeTrial(counts: TrialCounts, settings: ModelConfig): TrialJudgement {
  const tests = testsOf(counts, settings);
  const metrics = tests
    .filter(({ required, strata }) => required || strata.length > 0)
    .map((test) => judgeMetric(test, settings.canary.significance / tests.length));
  const rows = sum(counts.rows);
  const leads = { fail: "Surely worse", inconclusive: "Not yet sure" } as const;
  for (const verdict of ["fail", "inconclusive"] as const) {
    const telling = metrics.filter((each) => each.verdict === verdict).map(describe);
    if (telling.length > 0)
      return { verdict, reason: `${leads[verdict]}: ${telling.join("; ")}.`, rows, metrics };
  }
  const names = metrics.map(({ metric }) => metric).join(", ");
  return { verdict: "pass", reason: `Surely within the margin on ${names}.`, rows, metrics };
}
