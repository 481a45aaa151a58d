import type { VNode } from "preact";
import { groupBy } from "../../src/common/collections.js";
import { ofVersion } from "../../src/common/text.js";
import type { FindingSeries, ModelHistory } from "../../src/views/types.js";
import { type Line, LineChart } from "../charts/line-chart.js";
import { formatOf, inWords } from "../format.js";
import { Panel } from "./parts.js";

/** A line of one metric for each version, with its usual range in the buckets that it decided. */
export function linesOf(series: readonly FindingSeries[], metric: string, label: string): Line[] {
  return series.map(({ version, metrics, details }) => ({
    label: label + (series.length > 1 ? ofVersion(version ?? undefined) : ""),
    values: metrics[metric] ?? [],
    usual: details?.map((each) =>
      each?.usual?.metric === metric ? [each.usual.low, each.usual.high] : null,
    ),
  }));
}

interface Props extends Pick<ModelHistory, "axis" | "markers"> {
  series: readonly FindingSeries[];
  /** The metrics that have a chart already. */
  except?: readonly string[];
  /** Whether titles name the subject. */
  named?: boolean;
}

/** A chart of each metric that has a usual range. Which one decides a finding differs from window to window. */
export function UsualCharts({ axis, markers, series, except = [], named }: Props): VNode {
  const checks = groupBy(series, ({ detector, subject }) => JSON.stringify([detector, subject]));
  const charts = [...checks].flatMap(([key, versions]) => {
    const { detector, subject } = versions[0] as FindingSeries;
    const metrics = versions.flatMap(({ details = [] }) =>
      details.flatMap((each) => each?.usual?.metric ?? []),
    );
    return [...new Set(metrics)]
      .filter((metric) => !except.includes(metric))
      .map((metric) => (
        <LineChart
          key={key + metric}
          title={`${inWords(detector)}${named ? ` of ${subject}` : ""}: ${inWords(metric)}`}
          axis={axis}
          lines={linesOf(versions, metric, inWords(metric))}
          findings={versions}
          markers={markers}
          format={formatOf(detector, metric)}
          floating
        />
      ));
  });
  return <>{charts}</>;
}

/** Performance, fairness and the other checks that are about neither one column's values nor serving. */
export function OtherChecksPanel({ history }: { history: ModelHistory }): VNode | null {
  const { axis, markers, other_series = [] } = history;
  if (other_series.length === 0) return null;
  return (
    <Panel title="Other checks over time" note="A band is the usual range">
      <div class="charts">
        <UsualCharts axis={axis} markers={markers} series={other_series} named />
      </div>
    </Panel>
  );
}
