import type { Finding } from "../detectors/finding.js";
import { ageOf, type Deployment, type Served } from "../responder/deployment.js";
import { firingAlerts, type Situation } from "../responder/incidents/tracking.js";
import type { Ledger } from "../responder/ledger.js";

/** Whether anyone sees a version's answers. The champion counts, since in a fallback its shadow events show its recovery. */
function isSeen(deployment: Deployment, seen: Pick<Situation, "served" | "findings">, version = ""): boolean {
  if (version === "" || version === deployment.champion) return true;
  const served = seen.served.find((each) => each.version === version && each.rows > 0);
  if (served) return served.rows > served.shadow;
  // Late labels judge a version that scored in a batch, before any window that was watched.
  return ageOf(deployment, version) !== -1 || seen.findings.some((each) => each.version === version);
}

/** A shadow version's trouble harms no one, so it is never more than a warning. */
export function softenShadows(
  { deployment }: Ledger,
  findings: readonly Finding[],
  served: readonly Served[],
): Finding[] {
  return findings.map((each) =>
    each.status === "critical" && !isSeen(deployment, { served, findings }, each.version)
      ? { ...each, status: "warning" }
      : each,
  );
}

/** Leaves out the shadow versions: their trouble calls for no action, and their health is not the primary's. */
export function withoutShadows({ deployment }: Ledger, situation: Situation): Situation {
  const isLive = ({ version }: { version?: string }): boolean => isSeen(deployment, situation, version);
  const { findings, served, alerts } = situation;
  return {
    ...situation,
    ...{ findings: findings.filter(isLive), served: served.filter(isLive), alerts: alerts.filter(isLive) },
  };
}

/**
 * While the champion is in trouble the incident is about it, and a canary answers only to its own test.
 * Otherwise a slow canary beside a drifted champion would read as a serving fault of the whole model.
 */
export function withoutChallengers(
  { deployment: { champion }, releases }: Ledger,
  situation: Situation,
): Situation {
  if (!firingAlerts(situation).some(({ version }) => version === champion)) return situation;
  const tried = releases.filter(({ trial, stage }) => trial && stage !== "champion" && stage !== "retired");
  const counts = ({ version }: { version?: string }): boolean =>
    !tried.some((each) => each.version === version);
  return {
    ...situation,
    findings: situation.findings.filter(counts),
    alerts: situation.alerts.filter(counts),
  };
}

/** A canary that was stopped may still have most of the window's rows, and must not pass for the new champion. */
export function contenders({ releases }: Ledger, { served, window }: Situation): Served[] {
  const stopped = releases.filter(({ stage, history }) => {
    const last = history.findLastIndex((entry) => entry.stage === "canary");
    return stage !== "champion" && last !== -1 && (history[last + 1]?.at ?? 0) >= window.start;
  });
  return served.filter(({ version }) => !stopped.some((each) => each.version === version));
}
