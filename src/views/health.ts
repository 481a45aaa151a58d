import type { Alert } from "../alerting/alert.js";
import { isProblem } from "../common/finding.js";
import { MINUTE } from "../common/time.js";
import type { Progress } from "../evaluation/progress.js";
import { APPROVAL } from "../responder/incidents/escalation.js";
import { RESPONDER } from "../responder/incidents/incident.js";

export const HEALTHS = ["failed", "unhealthy", "degrading", "no_data", "healthy"] as const;
export type Health = (typeof HEALTHS)[number];

/** How late an evaluation may be before the last one stops counting as news. */
const GRACE = 5 * MINUTE;

export function isCurrent({ error, due_at }: Progress, now: number): boolean {
  return error === null && now <= due_at + GRACE;
}

interface Signs {
  hasBaseline: boolean;
  progress: Progress | undefined;
  alerts: readonly Alert[];
}

export function healthOf({ hasBaseline, progress, alerts }: Signs, now: number): Health {
  // A question to a person is no fault of the model's.
  const firing = alerts.filter(
    ({ state, detector, subject }) => state === "firing" && !(detector === RESPONDER && subject === APPROVAL),
  );
  const critical = firing.filter(({ severity }) => severity === "critical");
  if (critical.some(({ detector }) => detector === "errors")) return "failed";
  if (critical.length > 0) return "unhealthy";
  if (firing.length > 0) return "degrading";
  // Without a baseline nothing is known of the data, however well it is served.
  if (!hasBaseline || !progress || !isCurrent(progress, now)) return "no_data";
  if (progress.bad_day) return "healthy";
  if (isProblem(progress.status)) return "degrading";
  return progress.status === "ok" ? "healthy" : "no_data";
}
