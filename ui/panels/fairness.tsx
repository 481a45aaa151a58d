import type { VNode } from "preact";
import { ofVersion } from "../../src/common/text.js";
import { pc, type ValueScale, valueScale } from "../charts/scale.js";
import { describeDetails, percent, shown } from "../format.js";
import type { FairnessFinding, Group, Rate } from "../records.js";
import { Table } from "./parts.js";
import { Badge } from "./status.js";

const RATES: [Rate, string][] = [
  ["selection_rate", "Selection rate"],
  ["tpr", "True-positive rate"],
  ["fpr", "False-positive rate"],
  ["accuracy", "Accuracy"],
];

function Interval({ group, rate, scale }: { group: Group; rate: Rate; scale: ValueScale }): VNode {
  const [value, interval] = [group[rate], group.intervals[rate]];
  if (value === null || !interval) return <span class="muted">–</span>;
  const range = interval.map(percent).join(" to ");
  return (
    <span class="interval" title={range}>
      <span class="number">{percent(value)}</span>
      <svg height="12" role="img" aria-label={range}>
        <line class="track" x2="100%" y1="6" y2="6" />
        <line x1={pc(scale.place(interval[0]))} x2={pc(scale.place(interval[1]))} y1="6" y2="6" />
        <circle cx={pc(scale.place(value))} cy="6" r="3.5" />
      </svg>
    </span>
  );
}

/** Each group's rates. A column shares one scale from zero, so that a small gap looks small. */
export function Fairness({
  finding: { subject, version, status, reason, groups, ...details },
}: {
  finding: FairnessFinding;
}): VNode {
  const all = Object.values(groups);
  const columns = RATES.filter(([rate]) => all.some((group) => group[rate] !== null)).map(([rate, name]) => {
    return { rate, name, scale: valueScale([0, ...all.flatMap(({ intervals }) => intervals[rate] ?? [])]) };
  });
  return (
    <div class="part">
      <p class="inline">
        <b>{subject + ofVersion(version)}</b> <Badge of={status} /> <span class="muted">{reason}</span>
      </p>
      {details.usual && <p class="small">{describeDetails(details)}</p>}
      {all.length > 0 && (
        <Table head={["Group", "#Rows", ...columns.map(({ name }) => name)]}>
          {Object.entries(groups)
            .sort(([a], [b]) => a.localeCompare(b, "en", { numeric: true }))
            .map(([name, group]) => (
              <tr key={name}>
                <td class="nowrap">
                  {name} {!group.judged && <span class="tag">not judged</span>}
                </td>
                <td class="number">{shown(group.rows)}</td>
                {columns.map(({ rate, scale }) => (
                  <td key={rate}>
                    <Interval group={group} rate={rate} scale={scale} />
                  </td>
                ))}
              </tr>
            ))}
        </Table>
      )}
    </div>
  );
}
