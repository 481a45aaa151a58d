import type { VNode } from "preact";
import { describeRange } from "../../src/common/calibration-text.js";
import { type Finding, overallStatus } from "../../src/common/finding.js";
import { ofVersion, plural, truncate } from "../../src/common/text.js";
import type { ColumnReport } from "../../src/report/data.js";
import type { Distribution } from "../../src/views/types.js";
import { DistributionChart } from "../charts/distribution-chart.js";
import { describeDetails, percent, shown } from "../format.js";
import { FindingTable, needsAttention } from "../panels/findings.js";
import { Panel, Table } from "../panels/parts.js";
import { Badge } from "../panels/status.js";
import { First } from "./parts.js";

type Columns = { columns: ColumnReport[] };

const MOST_FLAGGED = 15;
const LONGEST_CATEGORY = 60;
const RATES = ["missing_rate", "unseen_rate", "out_of_range_rate", "wrong_type_rate"];

function withShortNames(distribution: Distribution): Distribution {
  if (distribution.kind === "numeric") return distribution;
  const bins = distribution.bins.map((bin) => ({ ...bin, name: truncate(bin.name, LONGEST_CATEGORY) }));
  return { ...distribution, bins };
}

function Card({ column, id }: { column: ColumnReport; id: string }): VNode {
  const { name, version, distribution, findings } = column;
  const said = findings.filter((finding) => finding.detector === "drift" || needsAttention(finding));
  return (
    <article class="part column" id={id}>
      <header class="inline">
        <h3>{name + ofVersion(version)}</h3>
        <Badge of={overallStatus(findings)} />
      </header>
      {said.map(({ detector, reason, usual, shape, warming_up }) => (
        <div key={detector} class="small">
          <p class="muted">{reason}</p>
          <p>{describeDetails({ usual, shape, warming_up })}</p>
        </div>
      ))}
      <DistributionChart distribution={withShortNames(distribution)} sides={["Baseline", "Current"]} />
    </article>
  );
}

export function Distributions({ columns, note }: Columns & { note: string }): VNode | null {
  if (columns.length === 0) return null;
  return (
    <Panel title="Baseline against current" note={note}>
      <div class="column-cards">
        {columns.map((column, index) => (
          <Card key={index} column={column} id={`column-${index}`} />
        ))}
      </div>
    </Panel>
  );
}

export function Quality({ columns }: Columns): VNode | null {
  const rows = columns.flatMap((column) =>
    column.findings
      .filter(({ detector }) => detector === "quality")
      .map((finding) => ({ ...column, finding })),
  );
  if (rows.length === 0) return null;
  const head = [
    "Status",
    "Column",
    "#Missing in baseline",
    "#Missing",
    "#Unseen",
    "#Out of range",
    "#Wrong type",
  ];
  return (
    <Panel title="Quality" note="Shares of rows; a dash where one does not apply">
      <Table head={head}>
        {rows.map(({ name, version, distribution, finding }, index) => (
          <tr key={index}>
            <td>
              <Badge of={finding.status} />
            </td>
            <td class="name">{name + ofVersion(version)}</td>
            <td class="number muted">{shown(distribution.baseline.missing_rate, percent)}</td>
            {RATES.map((rate) => (
              <td key={rate} class={finding.metrics[rate] ? "number" : "number muted"}>
                {shown(finding.metrics[rate], percent)}
                {finding.usual?.metric === rate && (
                  <p class="muted small">{describeRange(finding.usual.low, finding.usual.high, percent)}</p>
                )}
              </td>
            ))}
          </tr>
        ))}
      </Table>
    </Panel>
  );
}

/** A column's name leads to its distribution. */
export function Flagged({
  findings,
  columns,
  note,
}: Columns & { findings: Finding[]; note?: string }): VNode | null {
  const flagged = findings.filter(needsAttention);
  if (flagged.length === 0) return null;
  const linkTo = (subject: string): string => {
    const index = columns.findIndex(({ name }) => name === subject);
    return index < 0 ? "#top" : `#column-${index}`;
  };
  return (
    <Panel
      title="Worst findings"
      note={note ?? `${flagged.length} of ${plural(findings.length, "check")} flagged`}
    >
      <First items={flagged} most={MOST_FLAGGED} noun="flagged finding">
        {(some) => <FindingTable findings={some} linkTo={linkTo} />}
      </First>
    </Panel>
  );
}
