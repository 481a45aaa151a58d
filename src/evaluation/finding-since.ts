import type { Alert } from "../alerting/alert.js";
import { type Finding, isProblem } from "../common/finding.js";
import type { Span } from "../common/time.js";

/**
 * Dates each flagged finding from the start of the first window in its run. An open alert was
 * created `delay` after that window's end.
 */
export function withSince(
  findings: readonly Finding[],
  open: readonly Alert[],
  window: Span,
  { delay, clock }: { delay: number; clock(time: number): string | number },
): Finding[] {
  return findings.map((finding) => {
    if (!isProblem(finding.status)) return finding;
    const { detector, subject, version = "" } = finding;
    const alert = open.find(
      (each) => each.detector === detector && each.subject === subject && each.version === version,
    );
    const end = alert ? Math.min(alert.created_at - delay, window.end) : window.end;
    return { ...finding, since: clock(end - (window.end - window.start)) };
  });
}
