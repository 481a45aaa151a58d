import { plural } from "../../common/text.js";
import { DAY, formatDuration, iso } from "../../common/time.js";
import type { Intent } from "../actions/action.js";
import { RESPONDER } from "../incidents/incident.js";
import type { Ledger } from "../ledger.js";

// Each guard gives the reason that an action may not be taken, or null.

export function modeOf({ setting }: Ledger, { type }: Pick<Intent, "type">): "off" | "suggest" | "auto" {
  const { actions, mode } = setting.settings.responder;
  return actions[type].mode ?? mode;
}

/** What holds for everyone, since the action makes no sense or is never safe. */
function impossibility({ deployment, actions, setting }: Ledger, { type, from, to }: Intent): string | null {
  if (to !== null && type !== "restore" && deployment.rolled_back.includes(to))
    return `Version ${to} was itself rolled back.`;
  switch (type) {
    case "fallback":
      if (deployment.fallback) return "Traffic is already on the fallback.";
      return to !== null && to === from ? `Version ${to} is itself the champion.` : null;
    case "restore":
      return deployment.fallback ? null : "Traffic is not on the fallback.";
    case "rollback":
      if (from !== null && deployment.rolled_back.includes(from))
        return `Version ${from} has already been rolled back.`;
      return to === null || to === from ? "No earlier version is known." : null;
    case "promote":
      if (to === null) return "There is no canary, and no version was named.";
      return to === deployment.champion ? `Version ${to} is already the champion.` : null;
    case "retrain": {
      if (!setting.rehearsal && !setting.settings.responder.retrain)
        return "No retraining target is configured.";
      const running = actions.some(
        (each) => each.type === type && ["starting", "taken"].includes(each.status),
      );
      return running ? "A retrain is already in flight." : null;
    }
  }
}

/** What a person can override. */
function imprudence(
  { actions, incident, deployment, setting }: Ledger,
  { type, from }: Intent,
): string | null {
  const { now, settings } = setting;
  const corrupt =
    incident?.diagnosis === "upstream_data" || (incident?.broken?.end ?? 0) >= now - settings.delay;
  if (type === "retrain" && corrupt) return "The data is broken: a model must not be trained on it.";
  // Stopping a bad canary only ever returns to the champion, and must not wait.
  if (type === "rollback" && from !== deployment.champion) return null;
  const { cooldown } = settings.responder.actions[type];
  const last = actions.findLast((each) => each.type === type && each.started_at !== null)?.started_at;
  if (last === undefined || last === null || now >= last + cooldown) return null;
  return `The ${formatDuration(cooldown)} cooldown after the last ${type} ends at ${iso(last + cooldown)}.`;
}

/** The rows that an automatic action would rest on. */
export interface Grounds {
  rows: number;
  stale: boolean;
}

/** What holds back only the responder. */
export function restraint(ledger: Ledger, intent: Intent, { rows, stale }: Grounds): string | null {
  const { pause, now, settings } = ledger.setting;
  const { min_rows, daily_cap } = settings.responder;
  if (modeOf(ledger, intent) === "off") return `The responder is off for ${intent.type}.`;
  if (pause) return `Automatic actions were paused by ${pause.actor}.`;
  if (stale) return "The evidence is from a past window.";
  if (rows < min_rows) return `The evidence rests on fewer than ${plural(min_rows, "row")}.`;
  const today = ledger.actions.filter(
    ({ actor, decided_by, type, started_at }) =>
      actor === RESPONDER &&
      decided_by === null &&
      type !== "restore" &&
      started_at !== null &&
      started_at > now - DAY,
  );
  const capped = intent.type !== "restore" && modeOf(ledger, intent) === "auto" && today.length >= daily_cap;
  return capped ? `The cap of ${plural(daily_cap, "automatic action")} a day has been reached.` : null;
}

/** The first reason that not even a person may take an action without forcing it. */
export function objection(ledger: Ledger, intent: Intent, force = false): string | null {
  return impossibility(ledger, intent) ?? (force ? null : imprudence(ledger, intent));
}
