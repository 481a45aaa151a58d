import type { VNode } from "preact";
import type { Breakdown } from "../../src/common/breakdown.js";
import { groupBy } from "../../src/common/collections.js";
import type { Finding, Status } from "../../src/common/finding.js";
import { ofVersion, plural } from "../../src/common/text.js";
import type { CheckReport, Source } from "../../src/report/data.js";
import { inWords, shown } from "../format.js";
import { BreakdownTables } from "../panels/breakdown.js";
import { FindingTable } from "../panels/findings.js";
import { Panel, Table } from "../panels/parts.js";
import type { Measured } from "../records.js";
import { Distributions, Flagged, Quality } from "./columns.js";
import { FairnessPanel, First, Lead, Tally } from "./parts.js";

type Scored = Finding & Breakdown & Partial<Pick<Measured, "intervals">>;

const MOST_OTHERS = 100;

const VERDICTS: Record<Status, string> = {
  critical: "Critical problems found",
  warning: "Warnings found",
  no_data: "Nothing could be judged",
  ok: "Nothing flagged",
};

const isScored = (finding: Finding): finding is Scored =>
  finding.detector === "performance" || finding.detector === "estimated_performance";

export const describeSource = ({ name, rows }: Source): string => `${name}, ${plural(rows, "row")}`;

function Scores({ findings, baseline }: { findings: Scored[]; baseline: Finding["metrics"] }): VNode | null {
  const names = [...new Set(findings.flatMap(({ intervals }) => Object.keys(intervals ?? {})))].filter(
    (name) => findings.some(({ metrics }) => typeof metrics[name] === "number"),
  );
  if (names.length === 0) return null;
  const sources = findings.map(({ detector }) =>
    detector === "performance" ? "#From labels" : "#Estimated",
  );
  return (
    <Table head={["Metric", "#Baseline", ...sources]}>
      {names.map((name) => (
        <tr key={name}>
          <td>{inWords(name)}</td>
          <td class="number muted">{shown(baseline[name])}</td>
          {findings.map(({ detector, metrics, intervals }) => (
            <td key={detector} class="number">
              {shown(metrics[name])}{" "}
              <span class="muted small range">
                {intervals?.[name]?.map((end) => shown(end)).join(" to ")}
              </span>
            </td>
          ))}
        </tr>
      ))}
    </Table>
  );
}

function Performance({ findings, baselineMetrics }: CheckReport): VNode {
  const scored = findings.filter(isScored).sort((a, b) => b.detector.localeCompare(a.detector));
  return (
    <>
      {[...groupBy(scored, ({ version = "" }) => version)].map(([version, own]) => (
        <Panel key={version} title={`Performance${ofVersion(version)}`} note="With 95% intervals">
          <FindingTable findings={own} />
          <div class="split even">
            <Scores
              findings={own}
              baseline={baselineMetrics.find((each) => each.version === version)?.metrics ?? {}}
            />
          </div>
          {own[0] && <BreakdownTables breakdown={own[0]} />}
        </Panel>
      ))}
    </>
  );
}

/** Whatever has no place of its own above. */
function Others({ findings, columns }: CheckReport): VNode | null {
  const drawn = new Set(columns.map(({ name }) => name));
  const others = findings.filter((finding) =>
    ["drift", "quality"].includes(finding.detector)
      ? !drawn.has(finding.subject)
      : finding.detector !== "fairness" && !isScored(finding),
  );
  if (others.length === 0) return null;
  return (
    <Panel title="Other checks">
      <First items={others} most={MOST_OTHERS} noun="check">
        {(some) => <FindingTable findings={some} />}
      </First>
    </Panel>
  );
}

export function CheckPage(report: CheckReport): VNode {
  const { status, findings, columns, reference, current, notes } = report;
  return (
    <>
      <Lead
        tone={status}
        verdict={VERDICTS[status]}
        badges={<Tally count={(wanted) => findings.filter((each) => each.status === wanted).length} />}
        facts={[
          ["Baseline", describeSource(reference)],
          ["Current", describeSource(current)],
          ["Columns compared", columns.length],
          ["Checks", shown(findings.length)],
        ]}
        notes={notes}
      />
      <Flagged findings={findings} columns={columns} />
      <Distributions
        columns={columns}
        note="Worst first. A histogram's first and last bins hold everything beyond."
      />
      <Quality columns={columns} />
      <Performance {...report} />
      <FairnessPanel findings={findings} />
      <Others {...report} />
    </>
  );
}
