import type { EvaluatedWindow } from "../evaluated-window.js";
import { type Cause, isActive } from "../incidents/cause.js";
import { isFault, type Problem } from "../incidents/diagnosis.js";
import type { StateDraft } from "../state.js";
import { callsForRemedy } from "./remedies.js";

/** The standing causes that keep traffic off the primary. A canary's own are no reason to. */
export function causesOfFallback({ causes, deployment }: StateDraft): (Cause & { incident: string })[] {
  return causes.filter(
    (cause) =>
      isActive(cause) &&
      !cause.remedies.includes("retrain") &&
      (cause.remedies.includes("fallback") || cause.version === deployment.champion),
  );
}

/** Gives the responder's fallback to an incident that still needs it, if its own does not. Says whether any does. */
export function retainFallback(draft: StateDraft): boolean {
  const { fallback } = draft.deployment;
  const causes = causesOfFallback(draft);
  const [cause] = causes;
  if (!fallback?.incident || !cause) return false;
  if (!causes.some(({ incident }) => incident === fallback.incident))
    draft.deployment = { ...draft.deployment, fallback: { ...fallback, incident: cause.incident } };
  return true;
}

/** The primary's own rows must show it: traffic that moved to the fallback says nothing of it. */
export function isPrimaryWell(
  draft: StateDraft,
  evaluated: EvaluatedWindow,
  problems: readonly Problem[],
): boolean {
  const { champion, fallback } = draft.deployment;
  const ofPrimary = ({ version = "" }: { version?: string }): boolean =>
    version === "" || (champion === null ? version !== fallback?.version : version === champion);
  const served = evaluated.served.some((each) => ofPrimary(each) && each.rows > 0);
  const judged = evaluated.findings.some(
    (each) => ofPrimary(each) && each.status !== "no_data" && each.rows > 0 && each.detector !== "traffic",
  );
  // A model with no baseline may have nothing to judge, and then only its feeds' health sent it away.
  const signs = draft.causes
    .filter(({ incident }) => incident === fallback?.incident)
    .flatMap(({ signs }) => signs);
  const onlyFeeds = signs.every(({ detector }) => detector === "upstream");
  const relapsing = problems.some(
    (each) => ofPrimary(each.finding) && isFault(each.diagnosis) && callsForRemedy(draft, each),
  );
  return served && (judged || onlyFeeds) && !relapsing;
}
