import type { Finding } from "../common/finding.js";
import { ageOf, type Deployment, type Traffic, type VersionTraffic } from "../responder/deployment.js";
import type { EvaluatedWindow } from "../responder/evaluated-window.js";
import type { StateDraft } from "../responder/state.js";

/** Whether anyone sees a version's answers. The champion counts, since in a fallback its shadow events show its recovery. */
function isSeen(
  deployment: Deployment,
  seen: Pick<EvaluatedWindow, "served" | "findings">,
  version = "",
): boolean {
  if (version === "" || version === deployment.champion) return true;
  const served = seen.served.find((each) => each.version === version && each.rows > 0);
  if (served) return served.rows > served.shadow;
  // Late labels judge a version that scored in a batch, before any window that was watched.
  return ageOf(deployment, version) !== -1 || seen.findings.some((each) => each.version === version);
}

/** A shadow version's trouble harms no one, so it is never more than a warning. */
export function capShadowSeverity(
  { deployment }: StateDraft,
  findings: readonly Finding[],
  served: readonly VersionTraffic[],
): Finding[] {
  return findings.map((each) =>
    each.status === "critical" && !isSeen(deployment, { served, findings }, each.version)
      ? { ...each, status: "warning" }
      : each,
  );
}

/** Leaves out the shadow versions: their trouble calls for no action, and their health is not the primary's. */
export function withoutShadows({ deployment }: StateDraft, evaluated: EvaluatedWindow): EvaluatedWindow {
  const isLive = ({ version }: { version?: string }): boolean => isSeen(deployment, evaluated, version);
  const { findings, served, alerts } = evaluated;
  return {
    ...evaluated,
    findings: findings.filter(isLive),
    served: served.filter(isLive),
    alerts: alerts.filter(isLive),
  };
}

/** A canary that was stopped may still have most of the window's rows, and must not pass for the new champion. */
export function championCandidates({ releases }: StateDraft, { served, span }: Traffic): Traffic {
  const stopped = releases.filter(({ stage, history }) => {
    const last = history.findLastIndex((entry) => entry.stage === "canary");
    return stage !== "champion" && last !== -1 && (history[last + 1]?.at ?? 0) >= span.start;
  });
  return { span, served: served.filter(({ version }) => !stopped.some((each) => each.version === version)) };
}
