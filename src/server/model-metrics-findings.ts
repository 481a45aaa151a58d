import { Gauge, type Registry } from "prom-client";
import { rank } from "../common/finding.js";
import { SECOND } from "../common/time.js";
import type { BriefFinding } from "../store/repos/scrape.js";

const MAX_GROUPS = 10;
/** For detectors without gauges of their own, such as a plugin's. */
const MAX_METRICS = 8;
const GROUP_RATES = ["selection_rate", "tpr", "fpr", "accuracy"];

/** Sets one series. An undefined value has no series, rather than a 0 that would pass for health. */
type Setter = (labels: Record<string, string>, value: number | boolean | null | undefined) => void;

export type Gauges = (name: string, help: string, ...labels: string[]) => Setter;

export function gaugesIn(registry: Registry): Gauges {
  return (name, help, ...labelNames) => {
    const gauge = new Gauge({ name: `driftwarden_${name}`, help, labelNames, registers: [registry] });
    return (labels, value) => {
      if (value !== null && value !== undefined) gauge.set(labels, Number(value));
    };
  };
}

type Recorder = (finding: BriefFinding) => void;

/** Copies some of a finding's metrics, each to a gauge: `[metric, gauge's name, help]`. */
function copying(gauge: Gauges, labels: ("model" | "version" | "subject")[], table: string[][]): Recorder {
  const setters = table.map(
    ([metric = "", name = "", help = ""]) => [metric, gauge(name, help, ...labels)] as const,
  );
  return (finding) => {
    const about = Object.fromEntries(labels.map((label) => [label, finding[label]]));
    for (const [metric, set] of setters) set(about, finding.metrics[metric]);
  };
}

function inputRecorders(gauge: Gauges): [string, Recorder][] {
  const drift = [
    ["psi", "drift_psi", "A column's population stability index."],
    ["psi_adjusted", "drift_psi_adjusted", "The same less its sampling bias, which is what is judged."],
    ["psi_limit", "drift_psi_limit", "The adjusted index at which a column gets a warning."],
    ["ks", "drift_ks", "A numeric column's Kolmogorov-Smirnov distance."],
    ["js", "drift_js", "A column's Jensen-Shannon distance."],
  ];
  const quality = [
    ["missing_rate", "quality_missing_ratio", "The share of rows that lack a column."],
    ["unseen_rate", "quality_unseen_ratio", "The share of categories that the baseline lacks."],
    ["out_of_range_rate", "quality_out_of_range_ratio", "The share of numbers beyond the baseline's range."],
  ];
  return [
    ["drift", copying(gauge, ["model", "version", "subject"], drift)],
    ["quality", copying(gauge, ["model", "version", "subject"], quality)],
  ];
}

function servingRecorders(gauge: Gauges): [string, Recorder][] {
  const labels = ["model", "version", "percentile"];
  const [now, usual] = [
    gauge("latency_seconds", "A percentile of serving time.", ...labels),
    gauge("latency_usual_seconds", "What that percentile is compared with.", ...labels),
  ];
  const inSeconds = (time: number | null | undefined): number | null | undefined => time && time / SECOND;
  const latency: Recorder = ({ model, version, metrics }) => {
    for (const percentile of ["p50", "p95", "p99"]) {
      now({ model, version, percentile }, inSeconds(metrics[percentile]));
      usual({ model, version, percentile }, inSeconds(metrics[`usual_${percentile}`]));
    }
  };
  const errors = [["error_rate", "error_ratio", "The share of predictions that failed."]];
  const traffic = [
    ["rows", "traffic_rows", "Predictions in the latest window."],
    ["expected_rows", "traffic_expected_rows", "Predictions that were forecast for it."],
  ];
  const custom = [
    ["value", "custom_metric", "A custom metric's value."],
    ["threshold", "custom_metric_threshold", "The value at which it gets a warning."],
  ];
  return [
    ["latency", latency],
    ["errors", copying(gauge, ["model", "version"], errors)],
    ["traffic", copying(gauge, ["model"], traffic)],
    ["metric", copying(gauge, ["model", "subject"], custom)],
  ];
}

function outcomeRecorders(gauge: Gauges): [string, Recorder][] {
  const [served, subjects] = [
    ["model", "version"],
    ["model", "version", "subject"],
  ];
  const performance = gauge(
    "performance",
    "A metric, by labels or as an estimate.",
    ...served,
    "metric",
    "source",
  );
  const coverage = gauge("label_coverage_ratio", "The share of predictions that have a label.", ...served);
  const gap = gauge("fairness", "A fairness metric of a protected column.", ...subjects, "metric");
  const groupRate = gauge("fairness_group_ratio", "A rate in one group.", ...subjects, "group", "rate");
  const scored =
    (source: string): Recorder =>
    ({ model, version, metrics: { label_coverage, judged_rows: _, ...metrics } }) => {
      coverage({ model, version }, label_coverage);
      for (const [metric, value] of Object.entries(metrics))
        performance({ model, version, metric, source }, value);
    };
  const fairness: Recorder = ({ model, version, subject, metrics, groups }) => {
    for (const [metric, value] of Object.entries(metrics)) gap({ model, version, subject, metric }, value);
    const all = Object.entries<Record<string, number | null>>(JSON.parse(groups || "{}"));
    for (const [group, rates] of all
      .sort(([, a], [, b]) => (b.rows ?? 0) - (a.rows ?? 0))
      .slice(0, MAX_GROUPS)) {
      for (const rate of GROUP_RATES) groupRate({ model, version, subject, group, rate }, rates[rate]);
    }
  };
  return [
    ["performance", scored("labels")],
    ["estimated_performance", scored("estimate")],
    ["fairness", fairness],
  ];
}

/** Gives the function that turns a finding into series. */
export function findingRecorder(gauge: Gauges): Recorder {
  const labels = ["model", "version", "detector", "subject"];
  const verdict = gauge(
    "finding_status",
    "The latest verdict: 0 ok, 1 no data, 2 warning, 3 critical.",
    ...labels,
  );
  const other = gauge(
    "finding_metric",
    "A metric of a detector that has no gauges of its own.",
    ...labels,
    "metric",
  );
  const recorders = new Map([
    ...inputRecorders(gauge),
    ...servingRecorders(gauge),
    ...outcomeRecorders(gauge),
  ]);
  return (finding) => {
    const { model, version, detector, subject, status, metrics } = finding;
    const about = { model, version, detector, subject };
    verdict(about, rank(status));
    const record = recorders.get(detector);
    if (record) return record(finding);
    for (const [metric, value] of Object.entries(metrics).slice(0, MAX_METRICS))
      other({ ...about, metric }, value);
  };
}
