import { median } from "simple-statistics";
import { sum } from "../../common/collections.js";
import { formatShare } from "../../common/text.js";
import { DAY, floorTo, WEEK } from "../../common/time.js";
import { recordAction } from "../actions/lifecycle.js";
import { arrivalOf } from "../deployment.js";
import { RESPONDER } from "../incidents/incident.js";
import type { StateDraft } from "../state.js";
import type { DailyLoss, Retrain } from "./retraining-log.js";

const RETRAINS_KEPT = 20;
/** With fewer labels on either side, a difference in loss is mostly chance. */
const MIN_LABELS = 100;

/** Enters each retrain that has produced a model, and starts the schedule over at one that a person declined. */
export function enterRetrains(draft: StateDraft): void {
  for (const { id, type, status, started_at, ended_at, to } of draft.actions) {
    const log = draft.retraining;
    const at = status === "succeeded" ? started_at : status === "rejected" ? ended_at : null;
    if (type !== "retrain" || at === null || at <= (log.retrains.at(-1)?.at ?? 0)) continue;
    const restart = at > (log.since ?? 0) ? { since: at, labels: 0 } : {};
    if (status === "succeeded") {
      const retrain = { action: id, at, from: championAt(draft, at), to, gain: null };
      draft.retraining = { ...log, ...restart, retrains: [...log.retrains, retrain].slice(-RETRAINS_KEPT) };
    } else if ("since" in restart) draft.retraining = { ...log, ...restart };
  }
}

/** The champion when a retrain started. Its successor may have taken over since. */
function championAt({ deployment }: StateDraft, at: number): string | null {
  const { champion, previous } = deployment;
  return arrivalOf(deployment, champion) > at ? previous : champion;
}

function labelsIn(days: readonly DailyLoss[]): number {
  return sum(days.map(({ rows }) => rows));
}

function meanLoss(days: readonly DailyLoss[]): number {
  return sum(days.map(({ loss, rows }) => loss * rows)) / labelsIn(days);
}

/** The loss on a typical one of some days, which a storm or a holiday does not sway. Undefined on too few labels. */
function typicalLoss(days: readonly DailyLoss[]): number | undefined {
  return labelsIn(days) >= MIN_LABELS ? median(days.map(({ loss }) => loss)) : undefined;
}

/** A version's typical loss over the last seven whole days. */
export function lastWeeksLoss(
  losses: readonly DailyLoss[],
  version: string,
  now: number,
): number | undefined {
  const today = floorTo(now, DAY);
  return typicalLoss(
    losses.filter((each) => each.version === version && each.day >= today - WEEK && each.day < today),
  );
}

function gainBetween(before: number | undefined, after: number | undefined): number | undefined {
  return before && after !== undefined ? 1 - after / before : undefined;
}

/**
 * The gain is between the two versions' loss on the same days, where a canary or a shadow gave them such days.
 * Otherwise it is from the old one's last week to the new one's first, and counts whatever else changed too.
 */
function gainOf(
  { retraining, deployment, context }: StateDraft,
  from: string,
  to: string,
): number | undefined {
  const lossesOf = (name: string): DailyLoss[] => retraining.losses.filter(({ version }) => version === name);
  const [old, fresh] = [lossesOf(from), lossesOf(to)];
  const first = Math.min(...fresh.map(({ day }) => day));
  const rolledBack = deployment.rolled_back.includes(to);
  if (!rolledBack && floorTo(context.now, DAY) < first + WEEK) return undefined;
  const sameDays = (these: DailyLoss[], those: DailyLoss[]): DailyLoss[] =>
    these.filter(({ day }) => those.some((each) => each.day === day));
  const together = [sameDays(old, fresh), sameDays(fresh, old)] as const;
  // Two versions that share only the day of the change served different hours of it.
  const paired =
    (together[0].length > 1 || rolledBack) && together.every((days) => labelsIn(days) >= MIN_LABELS);
  // A version with few labels has as many days as it needs.
  const gain = paired
    ? gainBetween(meanLoss(together[0]), meanLoss(together[1]))
    : gainBetween(
        typicalLoss(old.filter(({ day }) => day >= first - WEEK)) ?? typicalLoss(old),
        typicalLoss(fresh),
      );
  // A version that was taken out has helped nobody, whatever its loss.
  return rolledBack ? Math.min(0, gain ?? 0) : gain;
}

/** A pipeline that names no version is taken to have made the next one that served. */
function successorOf({ deployment }: StateDraft, { at, from, to }: Retrain): string | null {
  const { champion } = deployment;
  return to ?? (champion !== from && arrivalOf(deployment, champion) > at ? champion : null);
}

/** Records what each retrain really gained, as soon as that can be told. */
export function recordGains(draft: StateDraft): void {
  for (const retrain of draft.retraining.retrains.filter(({ gain }) => gain === null)) {
    const to = successorOf(draft, retrain);
    const gain = (to !== null && retrain.from !== null ? gainOf(draft, retrain.from, to) : undefined) ?? null;
    if (to === retrain.to && gain === null) continue;
    const retrains = draft.retraining.retrains.map((each) =>
      each === retrain ? { ...each, to, gain } : each,
    );
    draft.retraining = { ...draft.retraining, retrains };
    const action = draft.actions.find(({ id }) => id === retrain.action);
    if (!action || gain === null) continue;
    const change =
      gain === 0 && draft.deployment.rolled_back.includes(to ?? "")
        ? "was rolled back, and gained nothing"
        : `${gain < 0 ? "raised" : "lowered"} the loss by ${formatShare(Math.abs(gain))}`;
    recordAction(draft, { ...action, gain }, `version ${to} ${change}.`, RESPONDER, false);
  }
}

/** Keeps the best week of the newest retrain's version, once that has had a week. */
export function recordBestWeek(draft: StateDraft): void {
  const { retrains, losses } = draft.retraining;
  const last = retrains.at(-1);
  if (!last?.to || last.gain === null) return;
  const best = lastWeeksLoss(losses, last.to, draft.context.now);
  if (best === undefined || best >= (last.best ?? Number.POSITIVE_INFINITY)) return;
  draft.retraining = { ...draft.retraining, retrains: retrains.with(-1, { ...last, best }) };
}
