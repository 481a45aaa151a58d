import type { Finding } from "../common/finding.js";
import { formatNumber, formatShare, ofVersion, plural } from "../common/text.js";
import type { FairnessFinding } from "../detectors/fairness/report.js";
import { type Block, facts, missing, paragraph, subheading, table } from "./document.js";
import { inWords, numberOrUnknown } from "./words.js";

interface Scores {
  metrics: Record<string, number | null>;
  intervals: Record<string, [number, number] | null>;
}

/** One version's performance over a period. */
export interface Performance {
  version: string;
  task: string;
  baseline: Scores | null;
  overall: Scores & { rows: number; labels: number; estimated: Scores | null };
}

function scoreOf(scores: Scores | null, metric: string): string {
  const interval = scores?.intervals[metric];
  const value = numberOrUnknown(scores?.metrics[metric]);
  return interval ? `${value} (${interval.map(formatNumber).join(" to ")})` : value;
}

export function performanceBlocks(performance: Performance | null): Block[] {
  if (!performance)
    return [
      missing("Performance is not measured: no predictions or baseline show what the model's task is."),
    ];
  const { version, task, baseline, overall } = performance;
  const { rows, labels, estimated } = overall;
  const scores = Object.keys(overall.metrics).map((metric) => [
    metric,
    scoreOf(baseline, metric),
    scoreOf(overall, metric),
    scoreOf(estimated, metric),
  ]);
  const gaps = [
    rows === 0 && "No predictions from this period are stored.",
    rows > 0 && labels === 0 && "No labels have arrived for this period, so true performance is unknown.",
    baseline === null && "There is no baseline with predictions and labels to compare with.",
  ];
  return [
    facts({
      Version: version || "Not named",
      Task: task,
      Predictions: rows.toLocaleString("en-US"),
      Labelled: labels.toLocaleString("en-US") + (rows > 0 ? ` (${formatShare(labels / rows)})` : ""),
    }),
    ...gaps.filter((gap) => gap !== false).map(missing),
    ...table(
      ["Metric", "Baseline", "Measured", "Estimated without labels"],
      scores,
      missing("No metric applies."),
    ),
    paragraph("Ranges are 95% intervals."),
  ];
}

const RATES = {
  selection_rate: "Selection rate",
  tpr: "True-positive rate",
  fpr: "False-positive rate",
  accuracy: "Accuracy",
} as const;
const GAPS = [
  "demographic_parity_difference",
  "demographic_parity_ratio",
  "equal_opportunity_difference",
  "equalized_odds_difference",
];

function ofAttribute(finding: Finding & Partial<FairnessFinding>): Block[] {
  const { subject, version, status, reason, metrics, groups = {} } = finding;
  const heading = subheading(subject + ofVersion(version));
  const rows = Object.entries(groups).map(([name, group]) => [
    name,
    group.rows.toLocaleString("en-US"),
    ...(Object.keys(RATES) as (keyof typeof RATES)[]).map((rate) => numberOrUnknown(group[rate])),
    group.judged ? "Yes" : "No",
  ]);
  return [
    heading,
    status === "no_data" ? missing(`Not judged. ${reason}`) : paragraph(`Status ${status}. ${reason}`),
    facts(Object.fromEntries(GAPS.map((gap) => [inWords(gap), numberOrUnknown(metrics[gap])]))),
    ...table(["Group", "Rows", ...Object.values(RATES), "Judged"], rows, missing("No group was seen.")),
  ];
}

/** `attributes` are the columns that are declared as protected. */
export function fairnessBlocks(findings: readonly Finding[], attributes: readonly string[]): Block[] {
  const own = findings.filter(({ detector }) => detector === "fairness");
  if (own.length + attributes.length === 0)
    return [missing("Fairness is not watched: no column is declared as protected.")];
  const unjudged = attributes.filter((name) => !own.some(({ subject }) => subject === name));
  return [
    ...own.flatMap(ofAttribute),
    ...unjudged.map((name) => missing(`${name} is protected, but has not been judged.`)),
  ];
}

const CHECKS = [
  "drift",
  "quality",
  "performance",
  "estimated_performance",
  "fairness",
  "latency",
  "errors",
  "traffic",
];

/** What each detector made of the latest window. One that said nothing is listed as such. */
export function monitoringBlocks(findings: readonly Finding[]): Block[] {
  const detectors = [...new Set([...CHECKS, ...findings.map(({ detector }) => detector)])];
  const rows = detectors.map((detector) => {
    const own = findings.filter((each) => each.detector === detector);
    const counts = (["critical", "warning", "no_data", "ok"] as const).flatMap((status) => {
      const count = own.filter((each) => each.status === status).length;
      return count === 0 ? [] : `${plural(count, "subject")} ${status === "no_data" ? "not judged" : status}`;
    });
    return [
      inWords(detector),
      counts.join(", ") || "Not watched",
      own.find(({ status }) => status !== "ok")?.reason ?? "",
    ];
  });
  return [{ type: "table", head: ["Check", "Result", "Worst finding"], rows }];
}
