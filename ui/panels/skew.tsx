import type { VNode } from "preact";
import { describeExample, type SkewView, skewVerdict } from "../../src/common/skew.js";
import { dateTime, percent, shown } from "../format.js";
import { Panel, Table } from "./parts.js";
import { Badge } from "./status.js";

export function SkewPanel({ skew }: { skew: SkewView }): VNode {
  const same = skew.findings.slice(1).filter(({ status }) => status === "ok");
  const listed = skew.findings.filter((finding) => !same.includes(finding));
  return (
    <Panel title="Training/serving skew" note={`${skew.source}, compared ${dateTime(skew.compared_at)} UTC`}>
      <p class="inline">
        <Badge of={skew.status} /> <b>{skewVerdict(skew)}</b>
      </p>
      <Table head={["Status", "Column", "#Rows that differ", "Reason"]} cards>
        {listed.map(({ status, subject, reason, metrics, examples = [] }) => (
          <tr key={subject}>
            <td>
              <Badge of={status} />
            </td>
            <td class="name">{subject}</td>
            <td class="number">{shown(metrics.differing_share, percent)}</td>
            <td class="wide">
              {reason}
              {examples.map((example, index) => (
                <p key={index} class="muted small">
                  {describeExample(example)}
                </p>
              ))}
            </td>
          </tr>
        ))}
      </Table>
      {same.length > 0 && (
        <p class="muted">The same in every row: {same.map(({ subject }) => subject).join(", ")}</p>
      )}
    </Panel>
  );
}
