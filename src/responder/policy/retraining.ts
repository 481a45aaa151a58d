import { digest } from "../../common/digest.js";
import { formatShare, plural } from "../../common/text.js";
import { formatDuration, iso, WEEK } from "../../common/time.js";
import type { Finding } from "../../detectors/finding.js";
import { ACTIONS } from "../actions/action.js";
import { ageOf } from "../deployment.js";
import { concernOf } from "../incidents/diagnosis.js";
import type { Ledger } from "../ledger.js";
import type { Situation } from "../situation.js";

/** A retrain that lowers the loss by less than this has not paid. */
const MIN_GAIN = 0.01;
/** A wait doubles this many times at most. */
const MAX_DOUBLINGS = { unhelpful: 2, unused: 5 };

/** Whether a finding is a reason to expect a retrain to pay. The best evidence of the loss that there is decides. */
export function promisesGain({ retraining, deployment, setting }: Ledger, finding: Finding): boolean {
  const isRecent = (at: number | null): boolean =>
    at !== null && setting.now - at < Math.max(WEEK, 2 * setting.settings.window);
  // Decay is judged on a week of windows, so in a retrained version's first week it is the old version's.
  const isFresh = retraining.retrains.some(({ to }) => to !== null && to === finding.version);
  const arrival = deployment.seen[ageOf(deployment, finding.version ?? null)]?.at ?? 0;
  if (finding.shape !== "decay" || (isFresh && setting.now - arrival < WEEK)) return false;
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

/** Why the retrains so far advise against another just now, if they do. */
export function retrainingDelay({ retraining, deployment, releases, setting }: Ledger): string | null {
  const { now, settings } = setting;
  const { retrains } = retraining;
  const last = retrains.at(-1);
  if (!last) return null;
  const until = (wait: number, why: string): string | null =>
    now < last.at + wait ? `${why} The next may be asked for at ${iso(last.at + wait)}.` : null;
  if (last.gain !== null) {
    const unhelpful =
      retrains.length - 1 - retrains.findLastIndex(({ gain }) => gain === null || gain >= MIN_GAIN);
    // A version that failed in service says little of what retraining can do, unless the next one fails too.
    const excused = unhelpful === 1 && deployment.rolled_back.includes(last.to ?? "");
    if (unhelpful === 0 || excused) return null;
    const wait = settings.responder.retrain_backoff * 2 ** Math.min(unhelpful - 1, MAX_DOUBLINGS.unhelpful);
    return until(wait, `The last retrain lowered the loss by less than ${formatShare(MIN_GAIN)}.`);
  }
  if (releases.some(({ version, stage }) => version === last.to && stage === "canary"))
    return `Version ${last.to}, from the last retrain, is still on trial.`;
  const unused = retrains.length - 1 - retrains.findLastIndex(({ from }) => from !== deployment.champion);
  if (unused < 2) return null;
  const wait = settings.responder.actions.retrain.cooldown * 2 ** Math.min(unused - 1, MAX_DOUBLINGS.unused);
  return until(wait, `None of the last ${plural(unused, "retrain")} has replaced the champion.`);
}

/** A reason to retrain that the user set, and that needs no alert. */
export interface Trigger {
  id: string;
  since: number;
  reason: string;
}

/** The schedule or the count of labels, if either calls for a retrain. Any retrain starts both over. */
export function dueTrigger(
  { retraining, actions, setting }: Ledger,
  { newLabels }: Situation,
): Trigger | undefined {
  const { retrain_every, retrain_after_labels } = setting.settings.responder;
  const { since, model } = retraining;
  const underWay = actions.some(
    (each) => each.type === "retrain" && (ACTIONS.isOpen(each) || each.started_at === setting.now),
  );
  if (since === null || underWay) return undefined;
  const trigger = (reason: string): Trigger => ({ id: digest("trigger", model, since), since, reason });
  if (retrain_every !== undefined && setting.now - since >= retrain_every)
    return trigger(`It is scheduled every ${formatDuration(retrain_every)}.`);
  // A count from before the last retrain was entered includes the labels that it learned from.
  const labels = newLabels?.since === since ? newLabels.count : retraining.labels;
  return retrain_after_labels !== undefined && labels >= retrain_after_labels
    ? trigger(`${plural(labels, "new label")} since ${iso(since)}.`)
    : undefined;
}
