import type { Alert } from "../alerting/alert.js";
import { sum } from "../common/collections.js";
import { formatDuration, WEEK } from "../common/time.js";
import { advanceCanary, type TrialEvidence } from "../releases/canary.js";
import { contenders, withoutShadows } from "../releases/shadows.js";
import { settleReleases } from "../releases/stages.js";
import type { Intent } from "./actions/action.js";
import { end, isSameMove, pursue } from "./actions/lifecycle.js";
import { expireOverdue, verifyActions } from "./actions/verify.js";
import { observeTraffic } from "./deployment.js";
import { type Cause, stands } from "./incidents/cause.js";
import { trackCorruption } from "./incidents/corruption.js";
import { assess, diagnose, type Problem } from "./incidents/diagnosis.js";
import { closeResolved, trackIncidents } from "./incidents/tracking.js";
import { upgradeIncidents } from "./incidents/upgrade.js";
import type { Ledger } from "./ledger.js";
import { type Demand, trackCauses } from "./policy/causes.js";
import { isPrimaryWell, retainFallback } from "./policy/fallback.js";
import { intentFor, needsApproval } from "./policy/remedies.js";
import { dueTrigger, retrainingDelay } from "./policy/retraining.js";
import { enterRetrains, recordBestWeek, recordGains } from "./policy/retraining-gain.js";
import { logWindow } from "./policy/retraining-log.js";
import type { Situation } from "./situation.js";
import { isInService, standIns } from "./versions.js";

// Each window, the responder works out what should be so from what is true now, and moves towards it.

function intentsFor({ deployment, setting }: Ledger, { remedies, version }: Cause, reason = ""): Intent[] {
  return remedies.map((type) => {
    const named = type === "rollback" ? version || deployment.champion : null;
    return intentFor(type, reason, named, deployment, setting.settings.responder);
  });
}

function reasonFor({ setting }: Ledger, { cause, problems }: Demand): string {
  const sentences = assess(problems)
    .evidence.slice(0, 2)
    .map((text) => (text.endsWith(".") ? text : `${text}.`));
  const lasted = setting.now - Math.min(...problems.map(({ alert }) => alert.created_at));
  if (cause.remedies.includes("retrain")) sentences.push(`It has lasted ${formatDuration(lasted)}.`);
  return sentences.join(" ");
}

/** The rows behind a demand. Decay is judged on a week of windows. */
function rowsBehind(
  { deployment, setting }: Ledger,
  { cause, problems }: Demand,
  { served }: Situation,
): number {
  const own = served.filter(({ version }) =>
    cause.version === "" ? version !== deployment.fallback?.version : version === cause.version,
  );
  const lasting = problems.some(({ finding }) => finding.shape === "decay");
  return sum(own.map(({ rows }) => rows)) * (lasting ? Math.max(1, WEEK / setting.settings.window) : 1);
}

function meet(ledger: Ledger, demand: Demand, situation: Situation, suspectRows: boolean): void {
  const { cause, incident } = demand;
  // An earlier action in this window may have taken the version out already.
  if (!isInService(ledger, situation, cause.version)) return;
  for (const intent of intentsFor(ledger, cause, reasonFor(ledger, demand))) {
    if (intent.type === "fallback" && ledger.deployment.fallback) return;
    const grounds = {
      cause,
      incident,
      rows: rowsBehind(ledger, demand, situation),
      stale: situation.stale,
      suspectRows,
      needsApproval: needsApproval(cause.diagnosis),
      delay: intent.type === "retrain" ? retrainingDelay(ledger) : null,
    };
    if (pursue(ledger, intent, grounds)) return;
  }
}

/** A proposal stands only while its cause does, and still calls for the same move. */
function withdrawProposals(ledger: Ledger): void {
  for (const action of ledger.actions.filter(
    ({ status, type }) => status === "proposed" && type !== "restore",
  )) {
    const cause = ledger.causes.find(({ id }) => id === action.cause);
    if (!cause) continue;
    if (!stands(cause)) end(ledger, action, "expired", "Its cause is over.");
    else if (!intentsFor(ledger, cause).some((intent) => isSameMove(intent, action)))
      end(ledger, action, "expired", "Its cause now calls for another action.");
  }
}

/** Ends the responder's fallback once no cause stands behind it, whatever else is firing. */
function restoreIfDue(ledger: Ledger, situation: Situation, problems: readonly Problem[]): void {
  const needed = retainFallback(ledger);
  const { deployment, setting } = ledger;
  const { fallback } = deployment;
  const proposal = ledger.actions.find(({ type, status }) => type === "restore" && status === "proposed");
  if (proposal && (needed || !fallback))
    end(
      ledger,
      proposal,
      "expired",
      needed ? "The trouble has come back." : "Traffic is not on the fallback.",
    );
  if (!fallback?.incident || needed || !isPrimaryWell(ledger, situation, problems)) return;
  const reason = "What caused the fallback is over, as the primary's own traffic shows.";
  const last = ledger.causes.findLast(
    ({ incident, remedies }) => incident === fallback.incident && !remedies.includes("retrain"),
  );
  pursue(ledger, intentFor("restore", reason, null, deployment, setting.settings.responder), {
    cause: last ?? { id: fallback.incident, since: fallback.since },
    incident: fallback.incident,
    // A probe is thin by design; its alerts have resolved on widened windows.
    rows: Number.POSITIVE_INFINITY,
    stale: situation.stale,
  });
}

function retrainIfTriggered(ledger: Ledger, situation: Situation, suspectRows: boolean): void {
  const trigger = dueTrigger(ledger, situation);
  if (!trigger) return;
  const intent = { type: "retrain", reason: trigger.reason, from: null, to: null } as const;
  const rows = Number.POSITIVE_INFINITY;
  pursue(ledger, intent, { cause: trigger, incident: null, rows, stale: situation.stale, suspectRows });
}

/** Brings the deployment into line with the traffic. A bad release that was replaced is nothing to roll back to. */
function followTraffic(ledger: Ledger, seen: Situation): void {
  const before = ledger.deployment;
  const after = observeTraffic(before, {
    window: contenders(ledger, { span: seen.window, served: seen.served }),
    latest: seen.latest && contenders(ledger, seen.latest),
    standIns: standIns(ledger, seen.window),
    settings: ledger.setting.settings.responder,
  });
  const isSound = (version: string | null): boolean =>
    version === null ||
    (version !== after.champion && !ledger.openIncidents.some(({ culprit }) => culprit === version));
  const previous = [after.previous, before.previous].find(isSound) ?? null;
  ledger.deployment = previous === after.previous ? after : { ...after, previous };
}

/** Everything that the responder makes of one evaluated window. */
export function reconcile(ledger: Ledger, seen: Situation, trial?: TrialEvidence): void {
  upgradeIncidents(ledger);
  followTraffic(ledger, seen);
  enterRetrains(ledger);
  logWindow(ledger, seen);
  recordGains(ledger);
  recordBestWeek(ledger);

  const situation = withoutShadows(ledger, seen);
  const problems = diagnose(ledger, situation);
  const placed = trackIncidents(ledger, situation, problems);
  const demands = trackCauses(ledger, situation, placed);
  trackCorruption(ledger, situation.window, placed);
  const suspectRows = problems.some(({ corrupt }) => corrupt);
  verifyActions(ledger, situation, problems);
  withdrawProposals(ledger);
  settleReleases(ledger);
  advanceCanary(ledger, trial, problems);
  for (const demand of demands) meet(ledger, demand, situation, suspectRows);
  restoreIfDue(ledger, situation, problems);
  retrainIfTriggered(ledger, situation, suspectRows);
  settleReleases(ledger);
  closeResolved(ledger);
  expireOverdue(ledger);
}

/** While traffic is on the fallback, the primary's silence must not retire its alerts. */
export function isHeld({ deployment: { fallback, champion } }: Ledger, { version }: Alert): boolean {
  return fallback !== null && version !== fallback.version && (version === "" || version === champion);
}
