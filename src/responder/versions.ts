import type { Span } from "../common/time.js";
import type { Finding } from "../detectors/finding.js";
import { ageOf, type Served } from "./deployment.js";
import type { Ledger } from "./ledger.js";

// A trailing window holds a version's rows for a whole window after its traffic was taken away.

/** The versions that have rows in the window only because traffic fell back to them. */
export function standIns({ deployment, actions }: Ledger, window: Span): string[] {
  const relieved = actions
    .filter(({ type, started_at }) => type === "restore" && started_at !== null && started_at >= window.start)
    .map(({ from }) => from);
  return [deployment.fallback?.version, ...relieved].flatMap((version) =>
    version && version !== deployment.champion ? [version] : [],
  );
}

/** Leaves out the findings of a stand-in, and of a version that has been replaced: no action would cure them. */
export function withoutLeftovers(
  ledger: Ledger,
  findings: readonly Finding[],
  { window, served }: { window: Span; served: readonly Served[] },
): Finding[] {
  const { deployment } = ledger;
  const { champion, canary, rolled_back } = deployment;
  const gone = [...rolled_back, ...standIns(ledger, window)];
  const championServes = served.some(({ version, rows, shadow }) => version === champion && rows > shadow);
  const isReplaced = (version: string): boolean =>
    championServes && version !== canary?.version && ageOf(deployment, version) < ageOf(deployment, champion);
  return findings.filter(({ version }) => !version || !(gone.includes(version) || isReplaced(version)));
}
