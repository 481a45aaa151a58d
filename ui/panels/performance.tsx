import type { VNode } from "preact";
import { SECOND } from "../../src/common/time.js";
import type { Marker } from "../../src/views/types.js";
import { type Line, LineChart } from "../charts/line-chart.js";
import { inWords, shown, toTime } from "../format.js";
import type { Measured, Performance } from "../records.js";
import { BreakdownTables } from "./breakdown.js";
import { Table } from "./parts.js";

interface Props {
  performance: Performance;
  /** The one that is drawn. */
  metric: string;
  markers?: readonly Marker[];
}

function lineOf(label: string, metric: string, windows: (Measured | null)[]): Line {
  return {
    label,
    values: windows.map((each) => each?.metrics[metric] ?? null),
    band: windows.map((each) => each?.intervals[metric] ?? null),
  };
}

const FIRST = ["accuracy", "ndcg", "mae"];

export function metricsIn({ overall }: Performance): string[] {
  const names = Object.keys(overall?.metrics ?? {});
  return [...new Set([...FIRST.filter((name) => names.includes(name)), ...names])];
}

/** What the labels say against what the scores predict, over time and in all. */
export function PerformanceCharts({ performance, metric, markers = [] }: Props): VNode | null {
  const { windows, baseline, overall } = performance;
  const [first] = windows;
  if (!first) return null;
  const step_seconds = (toTime(first.end) - toTime(first.start)) / SECOND;
  const isEstimated = Boolean(overall?.estimated);
  const lines: Line[] = [
    lineOf("From labels", metric, windows),
    {
      ...lineOf(
        "Estimated",
        metric,
        windows.map(({ estimated }) => estimated),
      ),
      look: "dashed",
      colour: 1,
    },
    { label: "Baseline", values: windows.map(() => baseline?.metrics[metric] ?? null), look: "reference" },
  ];
  return (
    <>
      <div class="split">
        <LineChart
          title={`${inWords(metric)}, with 95% intervals`}
          axis={{ from: first.start, step_seconds, buckets: windows.length }}
          lines={lines}
          markers={markers}
          floating
        />
        <Table head={["Whole range", "#Baseline", "#Labels", ...(isEstimated ? ["#Estimated"] : [])]}>
          {metricsIn(performance).map((name) => (
            <tr key={name}>
              <td>{inWords(name)}</td>
              <td class="number muted">{shown(baseline?.metrics[name])}</td>
              <td class="number">{shown(overall?.metrics[name])}</td>
              {isEstimated && <td class="number">{shown(overall?.estimated?.metrics[name])}</td>}
            </tr>
          ))}
        </Table>
      </div>
      {overall && <BreakdownTables breakdown={overall} />}
    </>
  );
}
