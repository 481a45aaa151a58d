import type { Notification } from "../threads.js";

export interface Attempt {
  /** The same on every attempt, so that the receiver can drop a repeat. */
  id: string;
  signal: AbortSignal;
}

export interface Channel {
  /** Makes one attempt, and throws a DeliveryError if it fails. The outbox does the retrying. */
  send(notification: Notification, attempt: Attempt): Promise<void>;
}
