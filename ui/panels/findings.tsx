import type { VNode } from "preact";
import type { Finding } from "../../src/detectors/finding.js";
import { dateTime, inWords, percent, shown } from "../format.js";
import { Table } from "./parts.js";
import { Badge } from "./status.js";

/** A finding, or an alert made to look like one. */
export interface Verdict
  extends Pick<Finding, "detector" | "subject" | "reason" | "since" | "segment" | "causes"> {
  status: Finding["status"] | "resolved";
  version?: string | undefined;
}

interface Props {
  findings: readonly Verdict[];
  /** Where a column's name leads. */
  linkTo?: (subject: string, version: string | undefined) => string;
}

const ABOUT_COLUMNS = ["drift", "quality"];

/** When it began, where it lies and what may be behind it, as far as they are known. */
function cluesOf({ since, segment, causes = [] }: Pick<Verdict, "since" | "segment" | "causes">): string {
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

export function FindingTable({ findings, linkTo }: Props): VNode {
  const severalVersions = new Set(findings.flatMap(({ version }) => version ?? [])).size > 1;
  return (
    <Table head={["Status", "Subject", "Check", "Reason"]} cards>
      {findings.map(({ status, detector, subject, version, reason, ...clues }, index) => (
        <tr key={index}>
          <td>
            <Badge of={status} />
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
          <td class="wide">
            {reason}
            <p class="muted small">{cluesOf(clues)}</p>
          </td>
        </tr>
      ))}
    </Table>
  );
}
