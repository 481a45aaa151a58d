import type { DeliveryError } from "../../alerting/delivery.js";
import { MINUTE, SECOND } from "../../common/time.js";
import type { Action } from "../actions/action.js";
import type { Deployment } from "../deployment.js";

const LONGEST_BACKOFF = MINUTE;

/**
 * How long to wait after a failed attempt, or null to give up. `left` is the time until the bound, and
 * `jitter` a random number from 0 to 1.
 */
export function waitAfter(
  { advice: { permanent, retryAfter = 0 } }: DeliveryError,
  attempts: number,
  left: number,
  jitter: number,
): number | null {
  if (permanent || left <= 0 || retryAfter > left) return null;
  const backoff = Math.min(SECOND * 2 ** (attempts - 1), LONGEST_BACKOFF) * (0.5 + jitter / 2);
  return Math.max(Math.min(Math.round(backoff), left), retryAfter);
}

function stillHolds({ type, to }: Action, { fallback, champion }: Deployment): boolean {
  if (type === "fallback" || type === "restore") return (type === "fallback") === (fallback !== null);
  return to === champion;
}

/** One model's actions, oldest first. Of two that began in one step, the one that still holds came last. */
export function inOrder(actions: readonly Action[], deployment: Deployment): Action[] {
  const holds = (action: Action): number => Number(stillHolds(action, deployment));
  return actions.toSorted((a, b) => (a.started_at ?? 0) - (b.started_at ?? 0) || holds(a) - holds(b));
}
