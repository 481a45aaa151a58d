import { plural } from "../../common/text.js";
import { DAY, formatDuration, iso } from "../../common/time.js";
import { stoppedCanary } from "../../releases/release.js";
import type { Intent } from "../actions/action.js";
import { RESPONDER } from "../incidents/incident.js";
import type { StateDraft } from "../state.js";

// Each guard gives the reason that an action may not be taken, or null.

const BROKEN = "The data is broken: a model must not be trained on it.";

export function modeOf({ context }: StateDraft, { type }: Pick<Intent, "type">): "off" | "suggest" | "auto" {
  const { actions, mode } = context.settings.responder;
  return actions[type].mode ?? mode;
}

/** What holds for everyone, since the action makes no sense or is never safe. */
function hardBlocker(
  { deployment, actions, context }: StateDraft,
  { type, from, to }: Intent,
): string | null {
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
      if (!context.rehearsal && !context.settings.responder.retrain)
        return "No retraining target is configured.";
      const running = actions.some(
        (each) => each.type === type && ["starting", "taken"].includes(each.status),
      );
      return running ? "A retrain is already in flight." : null;
    }
  }
}

/** What a person can override. */
function overridableBlocker(
  { actions, releases, openIncidents, deployment, context }: StateDraft,
  { type, from }: Intent,
): string | null {
  const { now, settings } = context;
  const corrupt = openIncidents.some(
    ({ diagnosis, broken }) => diagnosis === "upstream_data" || (broken?.end ?? 0) >= now - settings.delay,
  );
  if (type === "retrain" && corrupt) return BROKEN;
  // Stopping a bad canary only ever returns to the champion, so it neither waits nor makes others wait.
  if (type === "rollback" && from !== deployment.champion) return null;
  const { cooldown } = settings.responder.actions[type];
  const last = actions.findLast(
    (each) => each.type === type && each.started_at !== null && !stoppedCanary(releases, each),
  )?.started_at;
  if (last === undefined || last === null || now >= last + cooldown) return null;
  return `The ${formatDuration(cooldown)} cooldown after the last ${type} ends at ${iso(last + cooldown)}.`;
}

/** What an automatic action rests on. */
export interface ActionEvidence {
  cause: { id: string; since: number };
  incident: string | null;
  rows: number;
  stale: boolean;
  /** Whether any finding, even one that has yet to alert, says that the rows are corrupt. */
  suspectRows?: boolean;
  needsApproval?: boolean;
  /** A reason of the policy's own to wait. */
  delay?: string | null;
}

/** The responder never undoes what a person did while knowing of the same cause. */
function overrule({ actions }: StateDraft, { type }: Intent, { cause }: ActionEvidence): string | null {
  const restore = actions.findLast(
    (each) => each.type === "restore" && each.actor !== RESPONDER && (each.started_at ?? -1) >= cause.since,
  );
  return type === "fallback" && restore
    ? `${restore.actor} restored the traffic while this cause stood.`
    : null;
}

/** What holds back only the responder. */
export function automationBlocker(
  draft: StateDraft,
  intent: Intent,
  evidence: ActionEvidence,
): string | null {
  const { pause, now, settings } = draft.context;
  const { min_rows, daily_cap } = settings.responder;
  if (modeOf(draft, intent) === "off") return `The responder is off for ${intent.type}.`;
  if (pause) return `Automatic actions were paused by ${pause.actor}.`;
  if (evidence.stale) return "The evidence is from a past window, or from imported rows.";
  if (evidence.rows < min_rows) return `The evidence rests on fewer than ${plural(min_rows, "row")}.`;
  if (intent.type === "retrain" && evidence.suspectRows) return BROKEN;
  const reason = evidence.delay ?? overrule(draft, intent, evidence);
  if (reason !== null) return reason;
  const today = draft.actions.filter(
    ({ actor, decided_by, type, started_at }) =>
      actor === RESPONDER &&
      decided_by === null &&
      type !== "restore" &&
      started_at !== null &&
      started_at > now - DAY,
  );
  const capped = intent.type !== "restore" && modeOf(draft, intent) === "auto" && today.length >= daily_cap;
  return capped ? `The cap of ${plural(daily_cap, "automatic action")} a day has been reached.` : null;
}

/** The first reason that not even a person may take an action without forcing it. */
export function blocker(draft: StateDraft, intent: Intent, force = false): string | null {
  return hardBlocker(draft, intent) ?? (force ? null : overridableBlocker(draft, intent));
}
