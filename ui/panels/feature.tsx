import type { VNode } from "preact";
import type { Distribution, FeatureView, FindingSeries, Sample, SegmentRow } from "../../src/views/types.js";
import { DistributionChart, type SideNames } from "../charts/distribution-chart.js";
import { type Line, LineChart } from "../charts/line-chart.js";
import { inWords, percent, shown } from "../format.js";
import { Table } from "./parts.js";
import { linesOf, UsualCharts } from "./usual.js";

/** The distribution, with its figures beside it. */
export function Comparison({
  distribution,
  sides = ["Baseline", "Current"],
}: {
  distribution: Distribution;
  sides?: SideNames;
}): VNode {
  const { baseline, current } = distribution;
  const row = (name: string, read: (sample: Sample) => string): VNode => (
    <tr key={name}>
      <td>{name}</td>
      <td class="number muted">{read(baseline)}</td>
      <td class="number">{read(current)}</td>
    </tr>
  );
  return (
    <div class="split">
      <DistributionChart distribution={distribution} sides={sides} />
      <Table head={["Figure", ...sides.map((name) => `#${name}`)]}>
        {row("Rows", ({ rows }) => shown(rows))}
        {row("Missing", ({ missing_rate }) => shown(missing_rate, percent))}
        {Object.keys(baseline.statistics).map((name) =>
          row(inWords(name), ({ statistics }) => shown(statistics[name])),
        )}
      </Table>
    </div>
  );
}

/** Each distance, with the metric that is held against its limit. */
const DISTANCES = { psi: "psi_adjusted", ks: "ks_adjusted", js: "js", kl: "kl", wasserstein: "wasserstein" };
const FAULTS = ["missing", "unseen", "out_of_range", "wrong_type", "infinite"];

/** Versions can have different limits; the lowest is the first to be passed. */
function limitOf(series: readonly FindingSeries[], method: string, buckets: number): Line {
  const values = Array.from({ length: buckets }, (_, bucket) => {
    const limits = series.flatMap(({ metrics }) => metrics[`${method}_limit`]?.[bucket] ?? []);
    return limits.length === 0 ? null : Math.min(...limits);
  });
  return { label: "Warning limit", values, look: "limit" };
}

/** The distances that a column is judged by, each with its limit, and its quality. */
export function FeatureHistory({
  axis,
  series,
  markers,
}: Pick<FeatureView, "axis" | "series" | "markers">): VNode {
  const drift = series.filter(({ detector }) => detector === "drift");
  const quality = series.filter(({ detector }) => detector === "quality");
  const judged = Object.entries(DISTANCES).filter(([method]) =>
    drift.some(({ metrics }) => `${method}_limit` in metrics),
  );
  const faults = FAULTS.flatMap((fault) =>
    linesOf(quality, `${fault}_rate`, inWords(fault)).filter(
      ({ values, usual }) => fault === "missing" || values.some(Boolean) || usual?.some(Boolean),
    ),
  );
  const drawn = [...judged.map(([, metric]) => metric), ...FAULTS.map((fault) => `${fault}_rate`)];
  return (
    <div class="charts">
      {judged.map(([method, metric]) => (
        <LineChart
          key={method}
          title={method === metric ? inWords(method) : `${inWords(method)}, less sampling noise`}
          axis={axis}
          lines={[...linesOf(drift, metric, inWords(method)), limitOf(drift, method, axis.buckets)]}
          findings={drift}
          markers={markers}
        />
      ))}
      <LineChart
        title="Quality"
        axis={axis}
        lines={faults}
        findings={quality}
        markers={markers}
        format={percent}
      />
      <UsualCharts axis={axis} markers={markers} series={series} except={drawn} />
    </div>
  );
}

export function SegmentTable({ segments }: { segments: readonly SegmentRow[] }): VNode {
  return (
    <Table head={["Group", "#Rows", "#Unusable in baseline", "#Unusable now", "#PSI, less sampling noise"]}>
      {segments.map(({ column, value, rows, unusable, psi_adjusted }) => (
        <tr key={JSON.stringify([column, value])}>
          <td>
            <span class="muted">{column} is</span> {value || <i>missing</i>}
          </td>
          <td class="number">{shown(rows)}</td>
          <td class="number muted">{shown(unusable.baseline, percent)}</td>
          <td class="number">{shown(unusable.current, percent)}</td>
          <td class="number">{shown(psi_adjusted, (psi) => psi.toFixed(2))}</td>
        </tr>
      ))}
    </Table>
  );
}
