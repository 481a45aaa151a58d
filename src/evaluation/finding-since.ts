import { type Alert, alertKey } from "../alerting/alert.js";
import { type Finding, isAlarming, isProblem } from "../common/finding.js";
import type { Span } from "../common/time.js";

const alertOf = (finding: Finding, open: readonly Alert[]): Alert | undefined =>
  open.find((alert) => alertKey(alert) === alertKey(finding));

/** Whether a finding is about to open an alert, for a change that began within its window. */
export function isNewProblem(finding: Finding, open: readonly Alert[]): boolean {
  return isAlarming(finding) && finding.shape !== "decay" && !alertOf(finding, open);
}

/**
 * Dates each flagged finding: by the onset that was estimated for it or for its alert, or else from the start of
 * the first window in its run. An open alert was created `delay` after that window's end.
 */
export function withSince(
  findings: readonly Finding[],
  open: readonly Alert[],
  window: Span,
  { delay, clock }: { delay: number; clock(time: number): string | number },
): Finding[] {
  return findings.map((finding) => {
    if (!isProblem(finding.status) || finding.since !== undefined) return finding;
    const alert = alertOf(finding, open);
    const end = alert ? Math.min(alert.created_at - delay, window.end) : window.end;
    return { ...finding, since: clock(alert?.onset_at ?? end - (window.end - window.start)) };
  });
}
