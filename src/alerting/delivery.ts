import { digest } from "../common/digest.js";
import { truncate } from "../common/text.js";
import { DAY, floorTo, HOUR, iso, isoOrNull, MINUTE, SECOND } from "../common/time.js";
import type { Kind, StateRecord } from "../store/repos/state.js";
import { NO_INCIDENT_SUMMARY, type Notification } from "./notification.js";

/** A notification on its way to a channel. Its id is the same on every attempt. */
export interface Delivery extends StateRecord {
  /** The notification's own, where the store can filter on them. */
  channel: string;
  thread: string;
  notification: Notification;
  status: "pending" | "sent" | "failed";
  attempts: number;
  next_attempt_at: number;
  /** When attempts began, which after downtime is later than the news itself. */
  first_attempt_at: number | null;
  /** Until when the receiver asked to be sent nothing at all. */
  hold_until: number;
  error: string | null;
  /** What the channel wants back with the thread's later notifications. */
  memo: string | null;
  /** For a report of a failure: the channels that have failed so far, first the one reported on. */
  failed_channels: string[];
}

export const DELIVERIES: Kind<Delivery> = { name: "delivery", isOpen: ({ status }) => status === "pending" };

/** A request to try a failed delivery again, under that delivery's id. Only the outbox changes deliveries. */
export interface Retry extends StateRecord {
  taken: boolean;
}

export const RETRIES: Kind<Retry> = { name: "retry", isOpen: ({ taken }) => !taken };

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
/** How many failures in a row it takes before other models' notifications may pass this one. */
const PATIENCE = 5;

export const UNTRIED = {
  status: "pending",
  attempts: 0,
  next_attempt_at: 0,
  first_attempt_at: null,
  hold_until: 0,
  error: null,
} as const;

export function toDelivery(notification: Notification): Delivery {
  const { thread, sequence, model, channel, at } = notification;
  return {
    id: `msg_${thread}_${sequence}`,
    model,
    created_at: at,
    channel,
    thread,
    notification,
    ...UNTRIED,
    memo: null,
    failed_channels: [],
  };
}

/** A library's or a plugin's message may quote the address, which is often the secret. */
export function withoutUrls(text: string): string {
  return truncate(text.replace(/\b[a-z][a-z\d+.-]{0,20}:\/\/\S*/gi, "[URL]"), 500);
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
  const error = withoutUrls(failure.message);
  if (failure.advice.permanent || now - tried.first_attempt_at >= GIVE_UP_AFTER) {
    return { ...tried, status: "failed", error };
  }
  const backoff = Math.min(SECOND * 2 ** delivery.attempts, LONGEST_WAIT) * (0.5 + jitter / 2);
  const hold_until = now + Math.min(failure.advice.retryAfter || 0, GIVE_UP_AFTER);
  return { ...tried, next_attempt_at: Math.max(now + Math.round(backoff), hold_until), hold_until, error };
}

/** What one channel is to do next. */
export interface DueDeliveries {
  at: number;
  /** Sent in turn, for as long as the receiver takes them. */
  queue: Delivery[];
  /** Tried if the first fails yet again: one message that a receiver chokes on must not block the rest. */
  overtaking: Delivery[];
}

/** Oldest first, and within a model without exception, so that a resolve never overtakes its trigger. */
export function dueDeliveries(pending: readonly Delivery[], now: number): DueDeliveries {
  const queue = pending.toSorted(
    (a, b) => a.created_at - b.created_at || a.notification.sequence - b.notification.sequence,
  );
  const fronts = new Map<string, Delivery>();
  for (const delivery of queue) if (!fronts.has(delivery.model)) fronts.set(delivery.model, delivery);
  const [head, ...others] = fronts.values();
  const passing = head && head.attempts >= PATIENCE ? others : [];
  const due = Math.min(head?.next_attempt_at ?? Infinity, ...passing.map((each) => each.next_attempt_at));
  return {
    at: queue.reduce((latest, { hold_until }) => Math.max(latest, hold_until), due),
    queue,
    overtaking: passing.filter(({ next_attempt_at }) => next_attempt_at <= now),
  };
}

/**
 * Word of a failed delivery, for the first of `channels` that has not failed it. A report that fails
 * moves on in the same way, so the chain ends. All reports on a channel within one hour share an id.
 */
export function reportOf(failed: Delivery, channels: readonly string[], now: number): Delivery | undefined {
  const failed_channels = [...failed.failed_channels, failed.channel];
  const channel = channels.find((name) => !failed_channels.includes(name));
  if (channel === undefined) return undefined;
  const { type, model, note, links } = failed.notification;
  const lost = `The channel ${failed.channel} did not take ${type} for ${model} (${failed.id}): ${failed.error}`;
  const report = toDelivery({
    type: "delivery.failed",
    at: now,
    since: now,
    model,
    channel,
    links,
    story: NO_INCIDENT_SUMMARY,
    thread: digest(failed_channels[0], channel, floorTo(now, HOUR)),
    sequence: 0,
    alerts: [],
    firing: [],
    note: type === "delivery.failed" ? note : lost,
  });
  return { ...report, failed_channels };
}

export function publicDelivery(delivery: Delivery): Record<string, unknown> {
  const { id, model, channel, status, attempts, error, notification, created_at } = delivery;
  const next = status === "pending" ? Math.max(delivery.next_attempt_at, created_at) : null;
  return {
    id,
    model,
    channel,
    type: notification.type,
    status,
    attempts,
    error,
    created_at: iso(created_at),
    next_attempt_at: isoOrNull(next),
  };
}
