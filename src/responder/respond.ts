import type { Alert } from "../alerting/alert.js";
import type { Story } from "../alerting/notification.js";
import { sum } from "../common/collections.js";
import { DAY } from "../common/time.js";
import type { Finding } from "../detectors/finding.js";
import { describeWish } from "./action.js";
import { observeTraffic } from "./deployment.js";
import { RESPONDER } from "./incident.js";
import type { Ledger, ResponderState } from "./ledger.js";
import { end, pursue } from "./lifecycle.js";
import { needsApproval, remediesFor } from "./policy.js";
import { contenders, withoutChallengers, withoutShadows } from "./releases/bystanders.js";
import { advanceCanary, type TrialEvidence } from "./releases/canary.js";
import { settleReleases } from "./releases/stages.js";
import { closeIfOver, type Situation, trackIncident } from "./track.js";
import { expireOverdue, verifyActions } from "./verify.js";

function remedy(ledger: Ledger, situation: Situation): void {
  const { incident, deployment } = ledger;
  if (!incident) return;
  const wishes = remediesFor(ledger, incident, situation);
  for (const action of ledger.actions) {
    const outdated =
      action.incident === incident.id &&
      action.type !== "promote" &&
      !ledger.trialEndedBy(action) &&
      !wishes.some(({ type }) => type === action.type);
    if (action.status === "proposed" && outdated && wishes.length > 0)
      end(ledger, action, "expired", "The diagnosis has changed.");
  }
  const concerned = situation.served.filter(
    ({ version }) => version !== deployment.fallback?.version && (incident.culprit ?? version) === version,
  );
  const rows = sum(concerned.map((each) => each.rows));
  // A probe is thin by design; its alerts have resolved on widened windows.
  wishes.some((wish) =>
    pursue(
      ledger,
      wish,
      { rows: wish.type === "restore" ? Number.POSITIVE_INFINITY : rows, stale: situation.stale },
      needsApproval(incident),
    ),
  );
}

/** Everything that the responder makes of one evaluated window. */
export function respond(ledger: Ledger, seen: Situation, trial?: TrialEvidence): void {
  const { responder } = ledger.setting.settings;
  ledger.deployment = observeTraffic(ledger.deployment, contenders(ledger, seen), seen.window, responder);
  const situation = withoutChallengers(ledger, withoutShadows(ledger, seen));
  trackIncident(ledger, situation);
  verifyActions(ledger, situation);
  remedy(ledger, situation);
  settleReleases(ledger);
  advanceCanary(ledger, trial);
  settleReleases(ledger);
  closeIfOver(ledger, situation);
  expireOverdue(ledger);
}

/** While traffic is on the fallback, the primary's silence must not retire its alerts. */
export function isHeld({ deployment: { fallback, champion } }: Ledger, { version }: Alert): boolean {
  return fallback !== null && version !== fallback.version && (version === "" || version === champion);
}

/** The responder asks for a person as any detector would, so that routes, silences and paging apply. */
export function callsForHelp({ incident, actions, setting }: Ledger, open: readonly Alert[]): Finding[] {
  const latest = actions.findLast(({ started_at }) => started_at !== null);
  const failed =
    latest?.status === "failed" && (latest.ended_at ?? 0) > setting.now - DAY ? latest : undefined;
  // A failure in a closed incident is over with it, but a lost retrain is still lost.
  const standing = failed && (failed.incident === null || failed.type === "retrain") ? failed : undefined;
  const reason =
    incident?.escalation ?? (standing && `${describeWish(standing)} failed. ${standing.outcome}`);
  if (!reason && !open.some(({ detector }) => detector === RESPONDER)) return [];
  const verdict = reason
    ? ({ status: "critical", reason } as const)
    : ({ status: "ok", reason: "Nothing needs a person." } as const);
  return [{ detector: RESPONDER, subject: "escalation", rows: 0, metrics: {}, ...verdict }];
}

/** What messages say of the cause, and of what was done. */
export function storyOf({ incidents, actions }: ResponderState, now: number): Story {
  const incident = incidents.findLast(({ closed_at }) => closed_at === null || closed_at === now);
  if (!incident) return { incident: null, cause: null, done: [] };
  const done = actions
    .filter((action) => action.incident === incident.id && !["expired", "refused"].includes(action.status))
    .map(
      (action) =>
        `${describeWish(action)}: ${action.status === "proposed" ? `awaits approval as ${action.id}` : action.status}`,
    );
  return { incident: incident.id, cause: incident.evidence[0] ?? null, done };
}
