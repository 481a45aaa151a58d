import { alertKey } from "../../alerting/alert.js";
import { groupBy } from "../../common/collections.js";
import { digest } from "../../common/digest.js";
import type { Diagnosis } from "../../config/responder.js";
import { type EvaluatedWindow, firingAlerts, isSameCheck } from "../evaluated-window.js";
import { type Cause, type FailedCheck, isActive } from "../incidents/cause.js";
import { isFault, type Problem } from "../incidents/diagnosis.js";
import type { Incident } from "../incidents/incident.js";
import type { StateDraft } from "../state.js";
import { isInService } from "../versions.js";
import { callsForRemedy, remediesFor } from "./remedies.js";

/** A cause that this window bears out, with the problems that do. */
export interface ObservedCause {
  incident: string;
  cause: Cause;
  problems: [Problem, ...Problem[]];
}

/** Whether inputs or answers have moved is often told only later, so both kinds of drift are one cause. */
function keyOf(diagnosis: Diagnosis, version: string): string {
  return JSON.stringify([diagnosis.endsWith("_drift") ? "drift" : diagnosis, version]);
}

function withSigns(signs: readonly FailedCheck[], problems: readonly Problem[]): FailedCheck[] {
  const all = [...signs, ...problems.map(({ finding }) => finding)];
  return [...groupBy(all, ({ detector, subject }) => alertKey({ detector, subject })).values()].map(
    (alike) => ({
      detector: alike[0]?.detector ?? "",
      subject: alike[0]?.subject ?? "",
      faults: [...new Set(alike.flatMap(({ faults }) => faults ?? []))],
    }),
  );
}

/** A sign is gone when its alert is, when it is well, or when all that is left of it is some other trouble. */
function isGone(
  sign: FailedCheck,
  cause: Cause,
  evaluated: EvaluatedWindow,
  problems: readonly Problem[],
): boolean {
  const key = alertKey({ ...sign, version: cause.version });
  if (!firingAlerts(evaluated).some((alert) => alertKey(alert) === key)) return true;
  const problem = problems.find(({ alert }) => alertKey(alert) === key);
  if (!problem) return evaluated.findings.some((each) => alertKey(each) === key && each.status === "ok");
  const { shape, faults = [] } = problem.finding;
  if (keyOf(problem.diagnosis, cause.version) !== keyOf(cause.diagnosis, cause.version)) return true;
  const eased = shape === "decay" || shape === "change";
  return isFault(cause.diagnosis) && eased && !faults.some((fault) => sign.faults.includes(fault));
}

/** A cause that no finding calls for just now ends as an alert does: once it has been seen gone for long enough. */
function fade(
  draft: StateDraft,
  cause: Cause,
  evaluated: EvaluatedWindow,
  problems: readonly Problem[],
): Cause {
  const { now, settings } = draft.context;
  const alerted = firingAlerts(evaluated).some(
    (alert) => alert.version === cause.version && cause.signs.some((sign) => isSameCheck(sign, alert)),
  );
  if (!alerted || !isInService(draft, evaluated, cause.version)) return { ...cause, ended_at: now };
  if (!cause.signs.every((sign) => isGone(sign, cause, evaluated, problems)))
    return { ...cause, clear_since: null };
  const clear_since = cause.clear_since ?? now;
  return { ...cause, clear_since, ended_at: now - clear_since >= settings.alert.resolve_after ? now : null };
}

/** A fault's other alerts are its symptoms, and a canary answers to its own test for all but its own faults. */
function isGround(draft: StateDraft, incident: Incident, problem: Problem): boolean {
  const { diagnosis, finding, alert, inService } = problem;
  if (!inService || !isSameCheck(finding, alert) || isFault(diagnosis) !== isFault(incident.diagnosis))
    return false;
  if (alert.version === draft.deployment.canary?.version && diagnosis !== "bad_release") return false;
  return callsForRemedy(draft, problem);
}

/** Opens, keeps and ends the causes of the open incidents. `placed` has each incident's problems. */
export function trackCauses(
  draft: StateDraft,
  evaluated: EvaluatedWindow,
  placed: ReadonlyMap<string, readonly Problem[]>,
): ObservedCause[] {
  const { now } = draft.context;
  const everyProblem = [...placed.values()]
    .flat()
    .filter(({ finding, alert }) => isSameCheck(finding, alert));
  return draft.openIncidents.flatMap((incident) => {
    const { id, causes = [] } = incident;
    const actionable = (placed.get(id) ?? []).filter((problem) => isGround(draft, incident, problem));
    const groups = groupBy(actionable, ({ diagnosis, alert }) => keyOf(diagnosis, alert.version));
    const observed = [...groups].map(([key, group]): ObservedCause => {
      const problems = group as ObservedCause["problems"];
      const known = causes.find((each) => isActive(each) && keyOf(each.diagnosis, each.version) === key);
      const cause = {
        id: known?.id ?? digest("cause", id, key, now),
        diagnosis: problems[0].diagnosis,
        version: problems[0].alert.version,
        signs: withSigns(known?.signs ?? [], problems),
        remedies: remediesFor(draft.context.settings.responder, problems),
        since: known?.since ?? now,
        clear_since: null,
        ended_at: null,
      };
      return { incident: id, cause, problems };
    });
    const others = causes
      .filter((cause) => !observed.some((each) => each.cause.id === cause.id))
      .map((cause) => (isActive(cause) ? fade(draft, cause, evaluated, everyProblem) : cause));
    const all = [...others, ...observed.map(({ cause }) => cause)].sort((a, b) => a.since - b.since);
    draft.updateIncident(id, { causes: all });
    return observed;
  });
}
