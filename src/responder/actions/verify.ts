import { formatDuration } from "../../common/time.js";
import type { Concern } from "../../detectors/detector.js";
import type { Finding } from "../../detectors/finding.js";
import type { Deployment } from "../deployment.js";
import { concernOf } from "../incidents/diagnosis.js";
import { problemsOf, type Situation } from "../incidents/tracking.js";
import type { Ledger } from "../ledger.js";
import type { Action } from "./action.js";
import { end } from "./lifecycle.js";

type Check = [helped: boolean, outcome: string];

/** What a fallback is for. It sees the same inputs as the primary, so their findings do not count against it. */
const SERVICE: Concern[] = ["serving", "performance"];

/** Stopping a canary is not meant to cure the champion. */
function stoppedCanary({ releases }: Ledger, { type, from }: Action): boolean {
  const { trial, history = [] } = releases.find(({ version }) => version === from) ?? {};
  return type === "rollback" && Boolean(trial) && !history.some(({ stage }) => stage === "champion");
}

function checkMove({ type, from, to }: Action, situation: Situation, ofCanary: boolean): Check {
  const live = (version: string | null): number =>
    situation.served
      .filter((each) => each.version === (version ?? ""))
      .reduce((rows, each) => rows + each.rows - each.shadow, 0);
  const problems = problemsOf(situation);
  if (to === null) {
    const [remaining] = problems.filter(({ version = "" }) => version === (from ?? ""));
    return remaining
      ? [false, `The primary is still serving badly: ${remaining.reason}`]
      : [true, "The primary is no longer serving badly."];
  }
  if (live(to) === 0) return [false, `No traffic has reached version ${to}. Do the pods follow the route?`];
  if (from !== null && from !== to && live(from) > live(to))
    return [false, `Most traffic is still on version ${from}.`];
  if (ofCanary) return [true, `The traffic is back on version ${to}.`];
  const counts = (finding: Finding): boolean => type !== "fallback" || SERVICE.includes(concernOf(finding));
  const trouble = problems.find((finding) => finding.version === to && counts(finding));
  return trouble
    ? [false, `Version ${to} is in trouble too: ${trouble.reason}`]
    : [true, `Version ${to} is serving well.`];
}

/** Trouble of another kind is a new incident, and no fault of the restore. */
function checkRestore({ incident, incidents }: Ledger, action: Action, situation: Situation): Check {
  const [relapse] = problemsOf(situation);
  const cause = incidents.find(({ id }) => id === action.incident)?.diagnosis;
  return relapse && (cause === undefined || cause === incident?.diagnosis)
    ? [false, `The trouble has come back: ${relapse.reason}`]
    : [true, "The trouble has not come back."];
}

/** Ends what has waited too long. It needs no evaluation, only the time. */
export function expireOverdue(ledger: Ledger): void {
  const { now, settings } = ledger.setting;
  for (const action of ledger.actions) {
    const overdue = action.due_at !== null && now >= action.due_at;
    const incident = ledger.incidents.find(({ id }) => id === action.incident);
    if (action.status === "proposed" && overdue)
      end(ledger, action, "expired", "Nobody approved it in time.");
    else if (
      action.status === "proposed" &&
      action.type !== "promote" &&
      !ledger.trialEndedBy(action) &&
      incident?.closed_at
    ) {
      end(ledger, action, "expired", "Its incident is over.");
    } else if (action.status === "taken" && action.type === "retrain" && overdue) {
      const waited = formatDuration(settings.responder.retrain_timeout);
      end(ledger, action, "failed", `The pipeline did not report back within ${waited}.`);
    }
  }
}

/** Told from the deployment: two actions can share a start, and a command's clock is not an evaluation's. */
function isOvertaken({ type, to, started_at }: Action, { fallback, champion }: Deployment): boolean {
  return type === "fallback"
    ? fallback?.since !== started_at
    : fallback !== null || (to !== null && to !== champion);
}

function check(ledger: Ledger, action: Action, situation: Situation): Check | undefined {
  const { deployment, setting } = ledger;
  if (action.type === "restore" && deployment.fallback?.incident)
    return [false, "The trouble came back, and traffic has fallen back again."];
  if (isOvertaken(action, deployment)) return [true, "The traffic was moved again before it was checked."];
  // An empty window shows neither that it helped nor that it did not.
  const telling = !situation.stale && situation.served.some(({ rows }) => rows > 0);
  if (!telling || setting.now < (action.due_at ?? 0)) return undefined;
  if (action.type === "restore") return checkRestore(ledger, action, situation);
  return checkMove(action, situation, stoppedCanary(ledger, action));
}

/** Checks whether each move of traffic helped, once a window lies wholly after it. */
export function verifyActions(ledger: Ledger, situation: Situation): void {
  for (const action of ledger.actions) {
    const result = action.status === "taken" && action.type !== "retrain" && check(ledger, action, situation);
    if (result) end(ledger, action, result[0] ? "succeeded" : "failed", result[1]);
  }
}
