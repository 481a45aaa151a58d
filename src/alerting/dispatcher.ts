import { once } from "node:events";
import { withDeadline } from "../common/deadline.js";
import { messageOf } from "../common/errors.js";
import { MINUTE } from "../common/time.js";
import { traced } from "../common/tracing.js";
import type { Database } from "../store/db/database.js";
import { changes, loadState, saveState } from "../store/repos/state.js";
import type { Channel } from "./channels/channel.js";
import {
  afterAttempt,
  DELIVERIES,
  type Delivery,
  DeliveryError,
  type DueDeliveries,
  reportOf,
} from "./delivery.js";

/** Channels have shorter limits of their own; this one is for a plugin that has none. */
const LONGEST_ATTEMPT = MINUTE;

export interface DispatcherParts {
  database: Database;
  /** In the order in which they are asked to carry word of another's failure. */
  channels: ReadonlyMap<string, Channel>;
  /** Only the process that evaluates a model sends its notifications. */
  owns(model: string): boolean;
  onAttempt(delivery: Delivery): void;
}

/** Gives up on `send` at the deadline or on stopping, whether or not it heeds its signal. */
export function inTime<T>(stopping: AbortSignal, send: (signal: AbortSignal) => Promise<T>): Promise<T> {
  return withDeadline(LONGEST_ATTEMPT, stopping, (signal) => {
    signal.throwIfAborted();
    return Promise.race([once(signal, "abort").then(() => Promise.reject(signal.reason)), send(signal)]);
  });
}

/** Each sent delivery carries the memo on, so that it outlasts the record of the thread's first. */
async function memoOf(database: Database, { model, thread }: Delivery): Promise<string | undefined> {
  const having = { thread: [thread], status: ["sent"] };
  const sent = await loadState(database, DELIVERIES, { models: [model], having, limit: 10 });
  return sent.find(({ memo }) => memo !== null)?.memo ?? undefined;
}

async function unsentReport({ database, channels }: DispatcherParts, failed: Delivery): Promise<Delivery[]> {
  const report = reportOf(failed, [...channels.keys()], Date.now());
  return report && (await loadState(database, DELIVERIES, { id: report.id })).length === 0 ? [report] : [];
}

/** The outcome is recorded last, so a crash repeats a page rather than losing it. */
async function attempt(parts: DispatcherParts, delivery: Delivery, stopping: AbortSignal): Promise<Delivery> {
  const { database, channels, onAttempt } = parts;
  const { id, notification } = delivery;
  let memo = notification.sequence === 0 ? undefined : await memoOf(database, delivery);
  let failure: DeliveryError | null = null;
  try {
    const channel = channels.get(delivery.channel);
    if (!channel) throw new DeliveryError("the channel is no longer configured", { permanent: true });
    const returned = await traced("notify", { attributes: { delivery: id } }, () =>
      inTime(stopping, (signal) => channel.send(notification, { id, signal, memo })),
    );
    memo ??= returned;
  } catch (error) {
    stopping.throwIfAborted();
    failure = error instanceof DeliveryError ? error : new DeliveryError(messageOf(error));
  }
  const outcome = { ...afterAttempt(delivery, failure, Date.now(), Math.random()), memo: memo ?? null };
  const reports = outcome.status === "failed" ? await unsentReport(parts, outcome) : [];
  await saveState(database, changes(DELIVERIES, [outcome, ...reports]));
  onAttempt(outcome);
  return outcome;
}

/** Works through one channel's round, and stops when the receiver has had enough. */
export async function sendPending(
  parts: DispatcherParts,
  round: DueDeliveries,
  stopping: AbortSignal,
): Promise<void> {
  const [head, ...rest] = round.queue;
  if (!head || !parts.owns(head.model)) return;
  const { status, hold_until } = await attempt(parts, head, stopping);
  if (status === "pending" && hold_until > Date.now()) return;
  for (const delivery of status === "pending" ? round.overtaking : rest) {
    if (!parts.owns(delivery.model) || (await attempt(parts, delivery, stopping)).status === "pending")
      return;
  }
}
