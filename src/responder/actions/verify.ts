import type { Finding } from "../../common/finding.js";
import { formatDuration } from "../../common/time.js";
import type { Concern } from "../../detectors/detector.js";
import { stoppedCanary } from "../../releases/release.js";
import type { Deployment } from "../deployment.js";
import { type EvaluatedWindow, isSameCheck } from "../evaluated-window.js";
import { isActive } from "../incidents/cause.js";
import { concernOf, type Problem } from "../incidents/diagnosis.js";
import type { StateDraft } from "../state.js";
import type { Action } from "./action.js";
import { endAction } from "./lifecycle.js";

type Check = [helped: boolean, outcome: string];

/** What a move can make worse. Every version sees the same inputs, so their new findings do not count against it. */
const SERVICE: Concern[] = ["serving", "performance"];

function checkMove(
  draft: StateDraft,
  action: Action,
  evaluated: EvaluatedWindow,
  problems: readonly Problem[],
): Check {
  const { type, from, to, prior = [], started_at } = action;
  const live = (version: string | null): number =>
    evaluated.served
      .filter((each) => each.version === (version ?? ""))
      .reduce((rows, each) => rows + each.rows - each.shadow, 0);
  const signs = draft.causes.find(({ id }) => id === action.cause)?.signs ?? [];
  const isSign = (finding: Finding): boolean => signs.some((sign) => isSameCheck(sign, finding));
  const firing = problems.filter(({ alert }) => alert.state === "firing");
  if (to === null) {
    const remaining = firing.find(
      ({ finding }) => (finding.version ?? "") === (from ?? "") && isSign(finding),
    );
    return remaining
      ? [false, `The primary is still serving badly: ${remaining.finding.reason}`]
      : [true, "The primary is no longer serving badly."];
  }
  if (live(to) === 0) return [false, `No traffic has reached version ${to}. Do the pods follow the route?`];
  if (from !== null && from !== to && live(from) > live(to))
    return [false, `Most traffic is still on version ${from}.`];
  // Stopping a canary is not meant to cure the champion.
  if (stoppedCanary(draft.releases, action)) return [true, `The traffic is back on version ${to}.`];
  const counts = ({ finding, alert }: Problem): boolean => {
    if (type !== "fallback" && isSign(finding)) return true;
    const isNew = alert.created_at >= (started_at ?? 0) && !prior.some((each) => isSameCheck(each, finding));
    return isNew && SERVICE.includes(concernOf(finding));
  };
  const trouble = firing.find((problem) => problem.finding.version === to && counts(problem));
  return trouble
    ? [false, `Version ${to} is in trouble too: ${trouble.finding.reason}`]
    : [true, `Version ${to} is serving well.`];
}

/** Whether the cause that a restore followed stands again. Other trouble is no fault of the restore. */
function hasRelapsed({ incidents, causes }: StateDraft, action: Action): boolean {
  const incident = incidents.find(({ id }) => id === action.incident);
  const past = incident?.causes?.filter(({ id, remedies }) =>
    action.cause === undefined ? remedies.includes("fallback") : id === action.cause,
  );
  const signs = (past ?? []).flatMap((cause) => cause.signs);
  return causes.some(
    (cause) =>
      isActive(cause) &&
      cause.clear_since === null &&
      !cause.remedies.includes("retrain") &&
      cause.signs.some((sign) => signs.some((each) => isSameCheck(each, sign))),
  );
}

/** Ends what has waited too long. It needs no evaluation, only the time. */
export function expireOverdue(draft: StateDraft): void {
  const { now, settings } = draft.context;
  for (const action of draft.actions) {
    const overdue = action.due_at !== null && now >= action.due_at;
    const incident = draft.incidents.find(({ id }) => id === action.incident);
    if (action.status === "proposed" && overdue)
      endAction(draft, action, "expired", "Nobody approved it in time.");
    else if (
      action.status === "proposed" &&
      action.type !== "promote" &&
      !draft.trialEndedBy(action) &&
      incident?.closed_at
    ) {
      endAction(draft, action, "expired", "Its incident is over.");
    } else if (action.status === "taken" && action.type === "retrain" && overdue) {
      const waited = formatDuration(settings.responder.retrain_timeout);
      endAction(draft, action, "failed", `The pipeline did not report back within ${waited}.`);
    }
  }
}

/** Told from the deployment: two actions can share a start, and a command's clock is not an evaluation's. */
function isOvertaken({ type, to, started_at }: Action, { fallback, champion }: Deployment): boolean {
  return type === "fallback"
    ? fallback?.since !== started_at
    : fallback !== null || (to !== null && to !== champion);
}

function check(
  draft: StateDraft,
  action: Action,
  evaluated: EvaluatedWindow,
  problems: readonly Problem[],
): Check | undefined {
  const { deployment, context } = draft;
  const relapsed = action.type === "restore" && hasRelapsed(draft, action);
  if (relapsed && deployment.fallback)
    return [false, "The trouble came back, and traffic has fallen back again."];
  // Pods that never left the old version make it the champion again, and that is no later move.
  const ignored =
    action.type === "promote" && deployment.champion === action.from && !hasSuccessor(draft, action);
  if (!ignored && isOvertaken(action, deployment))
    return [true, "The traffic was moved again before it was checked."];
  // An empty window shows neither that it helped nor that it did not.
  const telling = !evaluated.stale && evaluated.served.some(({ rows }) => rows > 0);
  if (!telling || context.now < (action.due_at ?? 0)) return undefined;
  if (action.type !== "restore") return checkMove(draft, action, evaluated, problems);
  return relapsed ? [false, "The trouble has come back."] : [true, "The trouble has not come back."];
}

function hasSuccessor({ actions }: StateDraft, action: Action): boolean {
  return actions
    .slice(actions.indexOf(action) + 1)
    .some(({ type, started_at }) => type !== "retrain" && started_at);
}

/** Checks whether each move of traffic helped, once a window lies wholly after it. */
export function verifyActions(
  draft: StateDraft,
  evaluated: EvaluatedWindow,
  problems: readonly Problem[],
): void {
  for (const action of draft.actions.filter(({ status, type }) => status === "taken" && type !== "retrain")) {
    const result = check(draft, action, evaluated, problems);
    if (result) endAction(draft, action, result[0] ? "succeeded" : "failed", result[1]);
  }
}
