import { DAY, MINUTE, SECOND } from "../common/time.js";
import type { Kind, StateRecord } from "../store/state.js";
import type { Notification } from "./notification.js";

/** A notification on its way to a channel. Its id is the same on every attempt. */
export interface Delivery extends StateRecord {
  notification: Notification;
  status: "pending" | "sent" | "failed";
  attempts: number;
  next_attempt_at: number;
  /** When attempts began, which after downtime is later than the news itself. */
  first_attempt_at: number | null;
  error: string | null;
}

export const DELIVERIES: Kind<Delivery> = { name: "delivery", isOpen: ({ status }) => status === "pending" };

/** A failed attempt. Its message is stored and shown, so it must hold no URL or secret. */
export class DeliveryError extends Error {
  override readonly name = "DeliveryError";

  constructor(
    message: string,
    readonly advice: { permanent?: boolean; retryAfter?: number | undefined } = {},
  ) {
    super(message);
  }
}

const LONGEST_WAIT = 5 * MINUTE;
const GIVE_UP_AFTER = DAY;

export function toDelivery(notification: Notification): Delivery {
  const { thread, sequence, model, at } = notification;
  return {
    ...{ id: `msg_${thread}_${sequence}`, model, created_at: at, notification, status: "pending" },
    ...{ attempts: 0, next_attempt_at: 0, first_attempt_at: null, error: null },
  };
}

/** `failure` is null for a success. `jitter` is a random number from 0 to 1. */
export function afterAttempt(
  delivery: Delivery,
  failure: DeliveryError | null,
  now: number,
  jitter: number,
): Delivery {
  const tried = {
    ...delivery,
    attempts: delivery.attempts + 1,
    first_attempt_at: delivery.first_attempt_at ?? now,
  };
  if (!failure) return { ...tried, status: "sent", error: null };
  if (failure.advice.permanent || now - tried.first_attempt_at >= GIVE_UP_AFTER) {
    return { ...tried, status: "failed", error: failure.message };
  }
  const backoff = Math.min(SECOND * 2 ** delivery.attempts, LONGEST_WAIT) * (0.5 + jitter / 2);
  const wait = Math.max(backoff, Math.min(failure.advice.retryAfter ?? 0, GIVE_UP_AFTER));
  return { ...tried, next_attempt_at: now + Math.round(wait), error: failure.message };
}

/** The oldest pending delivery of each thread, so that a resolve never overtakes its trigger. */
export function frontOfEachThread(pending: readonly Delivery[]): Delivery[] {
  const fronts = new Map<string, Delivery>();
  for (const delivery of pending.toSorted((a, b) => a.notification.sequence - b.notification.sequence)) {
    if (!fronts.has(delivery.notification.thread)) fronts.set(delivery.notification.thread, delivery);
  }
  return [...fronts.values()].sort((a, b) => a.created_at - b.created_at);
}
