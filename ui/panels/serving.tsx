import type { VNode } from "preact";
import { ofVersion } from "../../src/common/text.js";
import type { FindingSeries, ModelHistory } from "../../src/monitor/views.js";
import { type Line, LineChart } from "../charts/line-chart.js";
import { milliseconds, percent } from "../format.js";

/** A line of one metric for each version. */
export function linesOf(series: readonly FindingSeries[], metric: string, label: string): Line[] {
  return series.map(({ version, metrics }) => ({
    label: label + (series.length > 1 ? ofVersion(version ?? undefined) : ""),
    values: metrics[metric] ?? [],
  }));
}

export const statusesOf = (series: readonly FindingSeries[]): string[] => series.map(({ status }) => status);

export function ServingCharts({ axis, series, markers }: Omit<ModelHistory, "features">): VNode {
  const of = (detector: string): FindingSeries[] => series.filter((each) => each.detector === detector);
  const [traffic, errors, latency] = [of("traffic"), of("errors"), of("latency")];
  const percentiles = latency.length > 1 ? ["p95"] : ["p50", "p95", "p99"];
  const expected = linesOf(traffic, "expected_rows", "Expected").map(
    (line): Line => ({ ...line, look: "reference" }),
  );
  const common = { axis, markers };
  return (
    <div class="charts">
      <LineChart
        {...common}
        title="Traffic per window"
        lines={[...linesOf(traffic, "rows", "Predictions"), ...expected]}
        statuses={statusesOf(traffic)}
      />
      <LineChart
        {...common}
        title="Latency"
        lines={percentiles.flatMap((name) => linesOf(latency, name, name))}
        statuses={statusesOf(latency)}
        format={milliseconds}
      />
      <LineChart
        {...common}
        title="Errors"
        lines={linesOf(errors, "error_rate", "Error rate")}
        statuses={statusesOf(errors)}
        format={percent}
      />
    </div>
  );
}
