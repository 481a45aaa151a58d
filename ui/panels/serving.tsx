import type { VNode } from "preact";
import type { FindingSeries, ModelHistory } from "../../src/views/types.js";
import { type Line, LineChart } from "../charts/line-chart.js";
import { milliseconds, percent } from "../format.js";
import { linesOf, UsualCharts } from "./usual.js";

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
        findings={traffic}
      />
      <LineChart
        {...common}
        title="Latency"
        lines={percentiles.flatMap((name) => linesOf(latency, name, name))}
        findings={latency}
        format={milliseconds}
      />
      <LineChart
        {...common}
        title="Errors"
        lines={linesOf(errors, "error_rate", "Error rate")}
        findings={errors}
        format={percent}
      />
      <UsualCharts {...common} series={series} except={["rows", "error_rate", ...percentiles]} />
    </div>
  );
}
