import { groupBy } from "../common/collections.js";
import { messageOf } from "../common/errors.js";
import type { Logger } from "../common/log.js";
import { SECOND } from "../common/time.js";
import type { Database } from "../store/database.js";
import { changes, loadState, saveState } from "../store/state.js";
import type { Channel } from "./channels/channel.js";
import { afterAttempt, DELIVERIES, type Delivery, DeliveryError, frontOfEachThread } from "./delivery.js";

const POLL = 5 * SECOND;

export interface OutboxParts {
  database: Database;
  channels: ReadonlyMap<string, Channel>;
  /** Only the process that evaluates a model sends its notifications. */
  owns(model: string): boolean;
  onAttempt(delivery: Delivery): void;
  log: Logger;
}

/** Sends stored deliveries. The outcome is recorded last, so a crash repeats a page rather than losing it. */
export class Outbox {
  readonly #parts: OutboxParts;
  readonly #stopping = new AbortController();
  /** By channel: each sends on its own, so a dead one delays no other. */
  readonly #sending = new Map<string, Promise<void>>();
  #looking: Promise<void> = Promise.resolve();
  #timer: NodeJS.Timeout | undefined;

  constructor(parts: OutboxParts) {
    this.#parts = parts;
  }

  /** Looks for work now, and goes on doing so until stopped. */
  wake(): void {
    this.#looking = this.#looking.then(async () => {
      if (this.#stopping.signal.aborted) return;
      const wait = await this.#sendDue().catch((error: unknown) => {
        this.#parts.log.error({ error: messageOf(error) }, "cannot read the outbox");
        return POLL;
      });
      clearTimeout(this.#timer);
      this.#timer = setTimeout(() => this.wake(), wait);
    });
  }

  /** Attempts that are cut short are made again after the next start. */
  async stop(): Promise<void> {
    this.#stopping.abort();
    await this.#looking;
    clearTimeout(this.#timer);
    await Promise.all(this.#sending.values());
  }

  /** Returns how long until the next attempt falls due. */
  async #sendDue(): Promise<number> {
    // Noted before reading: what is read of a channel that is sending may be out of date.
    const busy = new Set(this.#sending.keys());
    const pending = await loadState(this.#parts.database, DELIVERIES, { open: true });
    const fronts = frontOfEachThread(pending).filter(
      ({ model, notification }) => this.#parts.owns(model) && !busy.has(notification.channel),
    );
    const now = Date.now();
    const due = fronts.filter((delivery) => delivery.next_attempt_at <= now);
    for (const [channel, deliveries] of groupBy(due, ({ notification }) => notification.channel)) {
      this.#sending.set(channel, this.#sendInTurn(channel, deliveries));
    }
    return Math.min(
      POLL,
      ...fronts.map((delivery) => delivery.next_attempt_at - now).filter((wait) => wait > 0),
    );
  }

  async #sendInTurn(channel: string, deliveries: Delivery[]): Promise<void> {
    try {
      for (const delivery of deliveries) await this.#attempt(delivery);
      this.wake();
    } catch (error) {
      if (!this.#stopping.signal.aborted)
        this.#parts.log.error({ error: messageOf(error) }, "cannot record a delivery");
    } finally {
      this.#sending.delete(channel);
    }
  }

  async #attempt(delivery: Delivery): Promise<void> {
    const { database, channels, onAttempt } = this.#parts;
    const { signal } = this.#stopping;
    let failure: DeliveryError | null = null;
    try {
      const channel = channels.get(delivery.notification.channel);
      if (!channel) throw new DeliveryError("the channel is no longer configured", { permanent: true });
      await channel.send(delivery.notification, { id: delivery.id, signal });
    } catch (error) {
      signal.throwIfAborted();
      failure = error instanceof DeliveryError ? error : new DeliveryError(messageOf(error));
    }
    const outcome = afterAttempt(delivery, failure, Date.now(), Math.random());
    await saveState(database, changes(DELIVERIES, [outcome]));
    onAttempt(outcome);
  }
}
