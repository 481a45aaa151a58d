import type { Alert } from "../alerting/alert.js";
import type { Story } from "../alerting/notification.js";
import { sum } from "../common/collections.js";
import { advanceCanary, type TrialEvidence } from "../releases/canary.js";
import { contenders, withoutChallengers, withoutShadows } from "../releases/shadows.js";
import { settleReleases } from "../releases/stages.js";
import { describeIntent } from "./actions/action.js";
import { end, pursue } from "./actions/lifecycle.js";
import { expireOverdue, verifyActions } from "./actions/verify.js";
import { observeTraffic } from "./deployment.js";
import { closeIfOver, type Situation, trackIncident } from "./incidents/tracking.js";
import type { Ledger, ResponderState } from "./ledger.js";
import { needsApproval, remediesFor } from "./policy/remedies.js";
import { standIns } from "./versions.js";

function remedy(ledger: Ledger, situation: Situation): void {
  const { incident, deployment } = ledger;
  if (!incident) return;
  const intents = remediesFor(ledger, incident, situation);
  for (const action of ledger.actions) {
    const outdated =
      action.incident === incident.id &&
      action.type !== "promote" &&
      !ledger.trialEndedBy(action) &&
      !intents.some(({ type }) => type === action.type);
    if (action.status === "proposed" && outdated && intents.length > 0)
      end(ledger, action, "expired", "The diagnosis has changed.");
  }
  const concerned = situation.served.filter(
    ({ version }) => version !== deployment.fallback?.version && (incident.culprit ?? version) === version,
  );
  const rows = sum(concerned.map((each) => each.rows));
  // A probe is thin by design; its alerts have resolved on widened windows.
  intents.some((intent) =>
    pursue(
      ledger,
      intent,
      { rows: intent.type === "restore" ? Number.POSITIVE_INFINITY : rows, stale: situation.stale },
      needsApproval(incident),
    ),
  );
}

/** Everything that the responder makes of one evaluated window. */
export function respond(ledger: Ledger, seen: Situation, trial?: TrialEvidence): void {
  const { responder } = ledger.setting.settings;
  const spares = [responder.fallback_version, ...standIns(ledger, seen.window)];
  ledger.deployment = observeTraffic(ledger.deployment, contenders(ledger, seen), seen.window, spares);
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

/** What messages say of the cause, and of what was done. */
export function storyOf({ incidents, actions }: ResponderState, now: number): Story {
  const incident = incidents.findLast(({ closed_at }) => closed_at === null || closed_at === now);
  if (!incident) return { incident: null, cause: null, done: [] };
  const done = actions
    .filter((action) => action.incident === incident.id && !["expired", "refused"].includes(action.status))
    .map(
      (action) =>
        `${describeIntent(action)}: ${action.status === "proposed" ? `awaits approval as ${action.id}` : action.status}`,
    );
  return { incident: incident.id, cause: incident.evidence[0] ?? null, done };
}
