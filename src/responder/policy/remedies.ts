import type { ActionType } from "../../config/action-types.js";
import type { Diagnosis, ResponderConfig } from "../../config/responder.js";
import type { Intent } from "../actions/action.js";
import type { Deployment } from "../deployment.js";
import { concernOf, type Problem } from "../incidents/diagnosis.js";
import type { StateDraft } from "../state.js";
import { promisesGain } from "./retraining.js";

const REMEDIES: Record<Diagnosis, ActionType | "none"> = {
  upstream_data: "fallback",
  population_drift: "retrain",
  concept_drift: "retrain",
  bad_release: "rollback",
  serving: "fallback",
  fairness: "none",
  unknown: "none",
};

/** Whatever the policy names for these, a person must approve. */
export function needsApproval(diagnosis: Diagnosis): boolean {
  return diagnosis === "fairness" || diagnosis === "unknown";
}

/**
 * Whether a problem is ground enough for an action. Only a break moves traffic, and only a lasting loss asks
 * for a retrain. A limit or a policy that the user wrote applies whatever the shape.
 */
export function callsForRemedy(draft: StateDraft, { finding, alert, diagnosis }: Problem): boolean {
  const { now, settings } = draft.context;
  const { policy, retrain_after } = settings.responder;
  const remedy = policy[diagnosis] ?? REMEDIES[diagnosis];
  if (remedy === "none" || finding.warming_up) return false;
  const written = finding.shape === undefined || policy[diagnosis] !== undefined;
  if (remedy === "retrain") {
    const lasted = now - alert.created_at >= (retrain_after ?? 2 * settings.window);
    return lasted && (written || retrain_after !== undefined || promisesGain(draft, finding));
  }
  if (written || diagnosis === "bad_release") return true;
  return finding.shape === "break" && (finding.status === "critical" || concernOf(finding) === "serving");
}

/** The actions to try for one cause, in turn. A model that fails its calls falls back if it cannot roll back. */
export function remediesFor(
  { policy }: ResponderConfig,
  problems: readonly [Problem, ...Problem[]],
): ActionType[] {
  const [{ diagnosis }] = problems;
  const failing = problems.some(
    ({ finding }) => finding.detector === "errors" && finding.status === "critical",
  );
  const chosen = policy[diagnosis] ?? (diagnosis === "serving" && failing ? "rollback" : REMEDIES[diagnosis]);
  if (chosen === "none") return [];
  return chosen === "rollback" && failing ? [chosen, "fallback"] : [chosen];
}

/** Fills in the versions that an action moves traffic between. `version` is the one named, if any. */
export function intentFor(
  type: ActionType,
  reason: string,
  version: string | null,
  { champion, previous, fallback, canary }: Deployment,
  { fallback_version }: ResponderConfig,
): Intent {
  const culprit = version ?? canary?.version ?? champion;
  const earlier = previous ?? (fallback_version === culprit ? null : fallback_version) ?? null;
  const versions: Record<ActionType, [from: string | null, to: string | null]> = {
    fallback: [champion, version ?? fallback_version ?? null],
    restore: [fallback?.version ?? null, champion],
    rollback: [culprit, culprit === champion ? earlier : champion],
    retrain: [null, null],
    promote: [champion, version ?? canary?.version ?? null],
  };
  const [from, to] = versions[type];
  return { type, reason, from, to };
}
