import type { ComponentChildren, VNode } from "preact";
import { describeShape, describeUsual } from "../../src/common/calibration-text.js";
import { type Finding, isProblem } from "../../src/common/finding.js";
import type { Details } from "../../src/views/types.js";
import { dateTime, inWords, percent, shown } from "../format.js";
import { Table } from "./parts.js";
import { Badge } from "./status.js";

/** A finding, or an alert made to look like one. */
export interface ListedFinding
  extends Pick<Finding, "detector" | "subject" | "reason" | "since" | "segment" | "causes">,
    Details {
  status: Finding["status"] | "resolved";
  version?: string | undefined;
}

interface Props {
  findings: readonly ListedFinding[];
  /** Where a column's name leads. */
  linkTo?: (subject: string, version: string | undefined) => string;
  /** Links and buttons for one finding. */
  toolsFor?: (finding: ListedFinding) => ComponentChildren;
}

const ABOUT_COLUMNS = ["drift", "quality"];

/** A detector that failed wants a person as much as a flagged finding does. */
export function needsAttention({ status, error }: Finding): boolean {
  return isProblem(status) || error !== undefined;
}

/** When it began, where it lies and what may be behind it, as far as they are known. */
function cluesOf({
  since,
  segment,
  causes = [],
}: Pick<ListedFinding, "since" | "segment" | "causes">): string {
  return [
    since !== undefined &&
      `Since ${typeof since === "string" ? `${dateTime(since)} UTC` : `row ${shown(since)}`}`,
    segment?.share !== undefined &&
      `${percent(segment.share)} of it where ${segment.column} is ${segment.value}`,
    // The reason names the first.
    causes.length > 1 && `Likely causes: ${causes.map(({ subject }) => subject).join(", ")}`,
  ]
    .filter(Boolean)
    .join(" · ");
}

export function FindingTable({ findings, linkTo, toolsFor }: Props): VNode {
  const severalVersions = new Set(findings.flatMap(({ version }) => version ?? [])).size > 1;
  const hasUsual = findings.some(({ usual }) => usual);
  return (
    <Table
      head={["Status", "Subject", "Check", ...(hasUsual ? ["Value and usual range"] : []), "Reason"]}
      cards
    >
      {findings.map(({ status, detector, subject, version, reason, usual, error, ...clues }, index) => (
        <tr key={index}>
          <td>
            <Badge of={status}>{error === undefined ? undefined : "Detector failed"}</Badge>
          </td>
          <td class="name">
            {linkTo && ABOUT_COLUMNS.includes(detector) ? (
              <a href={linkTo(subject, version)}>{subject}</a>
            ) : (
              subject
            )}
            {severalVersions && version && <p class="muted small">version {version}</p>}
          </td>
          <td class="muted nowrap">{inWords(detector)}</td>
          {hasUsual && (
            <td>
              {usual && <p class="muted small">{inWords(usual.metric)}</p>}
              {usual && <p class="nowrap">{describeUsual(usual)}</p>}
            </td>
          )}
          <td class="wide">
            {reason}
            {error && !reason.includes(error) && <p class="small">{error}</p>}
            <p class="small">{describeShape(clues).join(" ")}</p>
            <p class="muted small">{cluesOf(clues)}</p>
            {toolsFor && <div class="buttons small">{toolsFor(findings[index] as ListedFinding)}</div>}
          </td>
        </tr>
      ))}
    </Table>
  );
}
