import type { Alert } from "../alert.js";
import type { Links, Notification } from "../notification.js";

export interface Attempt {
  /** The same on every attempt, so that the receiver can drop a repeat. */
  id: string;
  signal: AbortSignal;
  /** The first string that `send` returned in this thread, kept across restarts. */
  memo?: string | undefined;
}

export interface Channel {
  /**
   * Makes one attempt, and throws a DeliveryError if it fails. The outbox does the retrying. A returned
   * string, such as a message's id, comes back as `memo` with the thread's later notifications.
   */
  send(notification: Notification, attempt: Attempt): Promise<string | undefined>;
  /** For receivers that forget an alert unless it is repeated: called for each open thread, `every` ms. */
  refresh?: {
    every: number;
    send(firing: Alert[], links: Links, signal: AbortSignal): Promise<void>;
  };
}
