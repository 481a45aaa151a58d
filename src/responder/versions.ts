import type { Span } from "../common/time.js";
import { ageOf } from "./deployment.js";
import type { EvaluatedWindow } from "./evaluated-window.js";
import type { StateDraft } from "./state.js";

// A trailing window holds a version's rows for a whole window after its traffic was taken away.

/** The versions that have rows in the window only because traffic fell back to them. */
export function fallbackVersions({ deployment, actions }: StateDraft, window: Span): string[] {
  const relieved = actions
    .filter(({ type, started_at }) => type === "restore" && started_at !== null && started_at >= window.start)
    .map(({ from }) => from);
  return [deployment.fallback?.version, ...relieved].flatMap((version) =>
    version && version !== deployment.champion ? [version] : [],
  );
}

/** Whether an action could cure a version's trouble. None can for a stand-in, or one that has been replaced. */
export function isInService(
  draft: StateDraft,
  { window, served, latest }: EvaluatedWindow,
  version = "",
): boolean {
  const { deployment, releases } = draft;
  const { champion, canary, rolled_back, move } = deployment;
  if (version === "" || version === champion || version === canary?.version) return true;
  if (rolled_back.includes(version) || fallbackVersions(draft, window).includes(version)) return false;
  const serves = (rows: EvaluatedWindow["served"], name: string | null): boolean =>
    rows.some((each) => each.version === name && each.rows > each.shadow);
  if (latest && serves(latest.served, champion) && !serves(latest.served, version)) return false;
  const justLeft = move !== undefined && move.at > window.start && move.from === version;
  const justStopped = releases.some(
    (each) => each.version === version && each.trial && (each.history.at(-1)?.at ?? 0) > window.start,
  );
  const older = serves(served, champion) && ageOf(deployment, version) < ageOf(deployment, champion);
  return !justLeft && !justStopped && !older;
}
