import { median } from "simple-statistics";
import { digest } from "../../common/digest.js";
import type { Finding } from "../../common/finding.js";
import { formatNumber, formatShare, plural } from "../../common/text.js";
import { formatDuration, iso, WEEK } from "../../common/time.js";
import { ACTIONS } from "../actions/action.js";
import { arrivalOf } from "../deployment.js";
import type { EvaluatedWindow } from "../evaluated-window.js";
import { concernOf } from "../incidents/diagnosis.js";
import type { StateDraft } from "../state.js";
import { lastWeeksLoss } from "./retraining-gain.js";
import type { Retrain } from "./retraining-log.js";

/** A retrain that lowers the loss by less than this has not paid. */
const MIN_GAIN = 0.01;
const RECENT_GAINS = 5;
/** A wait doubles this many times at most. */
const MAX_DOUBLINGS = { unhelpful: 2, unused: 5 };

/** Whether a finding is a reason to expect a retrain to pay. The best evidence of the loss that there is decides. */
export function promisesGain({ retraining, deployment, context }: StateDraft, finding: Finding): boolean {
  const isRecent = (at: number | null): boolean =>
    at !== null && context.now - at < Math.max(WEEK, 2 * context.settings.window);
  // Decay is judged on a week of windows, so in a retrained version's first week it is the old version's.
  const isFresh = retraining.retrains.some(({ to }) => to !== null && to === finding.version);
  const arrival = arrivalOf(deployment, finding.version ?? null);
  if (finding.shape !== "decay" || (isFresh && context.now - arrival < WEEK)) return false;
  switch (concernOf(finding)) {
    case "performance":
    case "concept":
      return true;
    case "expected_performance":
      return !isRecent(retraining.measured_at);
    default:
      return !isRecent(retraining.known_at);
  }
}

function recentGains(retrains: readonly Retrain[]): number[] {
  return retrains.flatMap(({ gain }) => gain ?? []).slice(-RECENT_GAINS);
}

/** A single gain is partly chance, so the typical one decides. One that is unknown is given the benefit of the doubt. */
function hasPaid(retrains: readonly Retrain[]): boolean {
  return retrains.at(-1)?.gain === null || median(recentGains(retrains)) >= MIN_GAIN;
}

/** Why the retrains so far advise against another just now, if they do. */
export function retrainingDelay({ retraining, deployment, releases, context }: StateDraft): string | null {
  const { now, settings } = context;
  const { retrains } = retraining;
  const last = retrains.at(-1);
  if (!last) return null;
  const until = (wait: number, why: string): string | null =>
    now < last.at + wait ? `${why} The next may be asked for at ${iso(last.at + wait)}.` : null;
  if (last.gain !== null) {
    const unhelpful =
      retrains.length - 1 - retrains.findLastIndex((_, index) => hasPaid(retrains.slice(0, index + 1)));
    // A version that failed in service says little of what retraining can do, unless the next one fails too.
    const excused = unhelpful === 1 && deployment.rolled_back.includes(last.to ?? "");
    if (unhelpful === 0 || excused) return null;
    const wait = settings.responder.retrain_backoff * 2 ** Math.min(unhelpful - 1, MAX_DOUBLINGS.unhelpful);
    return until(wait, `The latest retrains lowered the loss by less than ${formatShare(MIN_GAIN)}.`);
  }
  if (releases.some(({ version, stage }) => version === last.to && stage === "canary"))
    return `Version ${last.to}, from the last retrain, is still on trial.`;
  const unused = retrains.length - 1 - retrains.findLastIndex(({ from }) => from !== deployment.champion);
  if (unused < 2) return null;
  const wait = settings.responder.actions.retrain.cooldown * 2 ** Math.min(unused - 1, MAX_DOUBLINGS.unused);
  return until(wait, `None of the last ${plural(unused, "retrain")} has replaced the champion.`);
}

/**
 * Why a model that retraining has helped should be retrained again, if it should. Decay must be beyond the
 * seasons to alert, but such a model gains from following them too.
 */
function staleness({
  retraining: { retrains, losses },
  deployment,
  context,
}: StateDraft): string | undefined {
  const { performance, responder } = context.settings;
  const { to, best } = retrains.at(-1) ?? {};
  const limit = performance.error_rise.critical;
  const gain = Math.max(...recentGains(retrains));
  const forbidden = [responder.policy.concept_drift, responder.policy.population_drift].some(
    (remedy) => remedy !== undefined && remedy !== "retrain",
  );
  if (!best || !to || to !== deployment.champion || gain < limit || !hasPaid(retrains) || forbidden)
    return undefined;
  const arrival = arrivalOf(deployment, to);
  const loss = lastWeeksLoss(losses, to, context.now);
  if (loss === undefined || loss <= best * (1 + limit) || context.now - arrival < 2 * WEEK) return undefined;
  return (
    `The loss of version ${to} has risen from ${formatNumber(best)} in its best week to ${formatNumber(loss)}, ` +
    `and a recent retrain lowered the loss by ${formatShare(gain)}.`
  );
}

/** A reason to retrain that needs no alert. */
export interface Trigger {
  id: string;
  since: number;
  reason: string;
}

/** The schedule, the count of labels or the loss, if any calls for a retrain. A retrain starts all three over. */
export function dueTrigger(draft: StateDraft, { newLabels }: EvaluatedWindow): Trigger | undefined {
  const { retraining, actions, context } = draft;
  const { retrain_every, retrain_after_labels, training_window } = context.settings.responder;
  const { since, model } = retraining;
  const underWay = actions.some(
    (each) => each.type === "retrain" && (ACTIONS.isOpen(each) || each.started_at === context.now),
  );
  if (since === null || underWay) return undefined;
  const trigger = (reason: string): Trigger => ({ id: digest("trigger", model, since), since, reason });
  if (retrain_every !== undefined && context.now - since >= retrain_every)
    return trigger(`It is scheduled every ${formatDuration(retrain_every)}.`);
  // A count from before the last retrain was entered includes the labels that it learned from.
  const labels = newLabels?.since === since ? newLabels.count : retraining.labels;
  if (retrain_after_labels !== undefined && labels >= retrain_after_labels)
    return trigger(`${plural(labels, "new label")} since ${iso(since)}.`);
  // After a person's refusal, the loss asks again only when there are other rows to learn from.
  const declined = since > (retraining.retrains.at(-1)?.at ?? 0) && context.now - since < training_window;
  const reason = declined ? undefined : staleness(draft);
  return reason === undefined ? undefined : trigger(reason);
}
