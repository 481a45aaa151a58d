import type { Alert } from "../alerting/alert.js";
import { sum } from "../common/collections.js";
import { formatDuration, WEEK } from "../common/time.js";
import { advanceCanary, type TrialEvidence } from "../releases/canary.js";
import { championCandidates, withoutShadows } from "../releases/shadows.js";
import { settleReleases } from "../releases/stages.js";
import type { Intent } from "./actions/action.js";
import { endAction, isSameMove, requestAction } from "./actions/lifecycle.js";
import { expireOverdue, verifyActions } from "./actions/verify.js";
import { observeTraffic } from "./deployment.js";
import type { EvaluatedWindow } from "./evaluated-window.js";
import { type Cause, isActive } from "./incidents/cause.js";
import { trackCorruption } from "./incidents/corruption.js";
import { assess, diagnose, type Problem } from "./incidents/diagnosis.js";
import { closeResolved, trackIncidents } from "./incidents/tracking.js";
import { upgradeIncidents } from "./incidents/upgrade.js";
import { type ObservedCause, trackCauses } from "./policy/causes.js";
import { isPrimaryWell, retainFallback } from "./policy/fallback.js";
import { intentFor, needsApproval } from "./policy/remedies.js";
import { dueTrigger, retrainingDelay } from "./policy/retraining.js";
import { enterRetrains, recordBestWeek, recordGains } from "./policy/retraining-gain.js";
import { withWindow } from "./policy/retraining-log.js";
import type { StateDraft } from "./state.js";
import { fallbackVersions, isInService } from "./versions.js";

// Each window, the responder works out what should be so from what is true now, and moves towards it.

function intentsFor(
  { deployment, context }: StateDraft,
  { remedies, version }: Cause,
  reason = "",
): Intent[] {
  return remedies.map((type) => {
    const named = type === "rollback" ? version || deployment.champion : null;
    return intentFor(type, reason, named, deployment, context.settings.responder);
  });
}

function reasonFor({ context }: StateDraft, { cause, problems }: ObservedCause): string {
  const sentences = assess(problems)
    .evidence.slice(0, 2)
    .map((text) => (text.endsWith(".") ? text : `${text}.`));
  const lasted = context.now - Math.min(...problems.map(({ alert }) => alert.created_at));
  if (cause.remedies.includes("retrain")) sentences.push(`It has lasted ${formatDuration(lasted)}.`);
  return sentences.join(" ");
}

/** The rows behind a cause. Decay is judged on a week of windows. */
function rowsBehind(
  { deployment, context }: StateDraft,
  { cause, problems }: ObservedCause,
  { served }: EvaluatedWindow,
): number {
  const own = served.filter(({ version }) =>
    cause.version === "" ? version !== deployment.fallback?.version : version === cause.version,
  );
  const lasting = problems.some(({ finding }) => finding.shape === "decay");
  return sum(own.map(({ rows }) => rows)) * (lasting ? Math.max(1, WEEK / context.settings.window) : 1);
}

function requestActionFor(
  draft: StateDraft,
  observed: ObservedCause,
  evaluated: EvaluatedWindow,
  suspectRows: boolean,
): void {
  const { cause, incident } = observed;
  // An earlier action in this window may have taken the version out already.
  if (!isInService(draft, evaluated, cause.version)) return;
  for (const intent of intentsFor(draft, cause, reasonFor(draft, observed))) {
    if (intent.type === "fallback" && draft.deployment.fallback) return;
    const evidence = {
      cause,
      incident,
      rows: rowsBehind(draft, observed, evaluated),
      stale: evaluated.stale,
      suspectRows,
      needsApproval: needsApproval(cause.diagnosis),
      delay: intent.type === "retrain" ? retrainingDelay(draft) : null,
    };
    if (requestAction(draft, intent, evidence)) return;
  }
}

/** A proposal stands only while its cause does, and still calls for the same move. */
function withdrawProposals(draft: StateDraft): void {
  for (const action of draft.actions.filter(
    ({ status, type }) => status === "proposed" && type !== "restore",
  )) {
    const cause = draft.causes.find(({ id }) => id === action.cause);
    if (!cause) continue;
    if (!isActive(cause)) endAction(draft, action, "expired", "Its cause is over.");
    else if (!intentsFor(draft, cause).some((intent) => isSameMove(intent, action)))
      endAction(draft, action, "expired", "Its cause now calls for another action.");
  }
}

/** Ends the responder's fallback once no cause stands behind it, whatever else is firing. */
function restoreIfDue(draft: StateDraft, evaluated: EvaluatedWindow, problems: readonly Problem[]): void {
  const needed = retainFallback(draft);
  const { deployment, context } = draft;
  const { fallback } = deployment;
  const proposal = draft.actions.find(({ type, status }) => type === "restore" && status === "proposed");
  if (proposal && (needed || !fallback))
    endAction(
      draft,
      proposal,
      "expired",
      needed ? "The trouble has come back." : "Traffic is not on the fallback.",
    );
  if (!fallback?.incident || needed || !isPrimaryWell(draft, evaluated, problems)) return;
  const reason = "What caused the fallback is over, as the primary's own traffic shows.";
  const last = draft.causes.findLast(
    ({ incident, remedies }) => incident === fallback.incident && !remedies.includes("retrain"),
  );
  requestAction(draft, intentFor("restore", reason, null, deployment, context.settings.responder), {
    cause: last ?? { id: fallback.incident, since: fallback.since },
    incident: fallback.incident,
    // A probe is thin by design; its alerts have resolved on widened windows.
    rows: Number.POSITIVE_INFINITY,
    stale: evaluated.stale,
  });
}

function retrainIfTriggered(draft: StateDraft, evaluated: EvaluatedWindow, suspectRows: boolean): void {
  const trigger = dueTrigger(draft, evaluated);
  if (!trigger) return;
  const intent = { type: "retrain", reason: trigger.reason, from: null, to: null } as const;
  const rows = Number.POSITIVE_INFINITY;
  requestAction(draft, intent, {
    cause: trigger,
    incident: null,
    rows,
    stale: evaluated.stale,
    suspectRows,
  });
}

/** Brings the deployment into line with the traffic. A bad release that was replaced is nothing to roll back to. */
function followTraffic(draft: StateDraft, seen: EvaluatedWindow): void {
  const before = draft.deployment;
  const after = observeTraffic(before, {
    window: championCandidates(draft, { span: seen.window, served: seen.served }),
    latest: seen.latest && championCandidates(draft, seen.latest),
    standIns: fallbackVersions(draft, seen.window),
    settings: draft.context.settings.responder,
  });
  const isSound = (version: string | null): boolean =>
    version === null ||
    (version !== after.champion && !draft.openIncidents.some(({ culprit }) => culprit === version));
  const previous = [after.previous, before.previous].find(isSound) ?? null;
  draft.deployment = previous === after.previous ? after : { ...after, previous };
}

/** Everything that the responder makes of one evaluated window. */
export function reconcile(draft: StateDraft, seen: EvaluatedWindow, trial?: TrialEvidence): void {
  upgradeIncidents(draft);
  followTraffic(draft, seen);
  enterRetrains(draft);
  draft.retraining = withWindow(draft.retraining, seen, draft.deployment, draft.context.now);
  recordGains(draft);
  recordBestWeek(draft);

  const evaluated = withoutShadows(draft, seen);
  const problems = diagnose(draft, evaluated);
  const placed = trackIncidents(draft, evaluated, problems);
  const observed = trackCauses(draft, evaluated, placed);
  trackCorruption(draft, evaluated.window, placed);
  const suspectRows = problems.some(({ corrupt }) => corrupt);
  verifyActions(draft, evaluated, problems);
  withdrawProposals(draft);
  settleReleases(draft);
  advanceCanary(draft, trial, problems);
  for (const each of observed) requestActionFor(draft, each, evaluated, suspectRows);
  restoreIfDue(draft, evaluated, problems);
  retrainIfTriggered(draft, evaluated, suspectRows);
  settleReleases(draft);
  closeResolved(draft);
  expireOverdue(draft);
}

/** While traffic is on the fallback, the primary's silence must not retire its alerts. */
export function isHeld({ deployment: { fallback, champion } }: StateDraft, { version }: Alert): boolean {
  return fallback !== null && version !== fallback.version && (version === "" || version === champion);
}
