import { groupBy } from "../common/collections.js";
import { messageOf } from "../common/errors.js";
import type { Logger } from "../common/log.js";
import { SECOND } from "../common/time.js";
import { changes, loadState, saveState } from "../store/repos/state.js";
import { ALERTS } from "./alert.js";
import type { Channel } from "./channels/channel.js";
import { DELIVERIES, DeliveryError, dueDeliveries, RETRIES, UNTRIED, withoutUrls } from "./delivery.js";
import { type DispatcherParts, inTime, sendPending } from "./dispatcher.js";
import type { Links } from "./notification.js";
import { firingIn, THREADS } from "./threads.js";

const POLL = 5 * SECOND;

export interface OutboxParts extends DispatcherParts {
  linksOf(model: string): Links;
  /** Hears how many deliveries wait for a channel. */
  onBacklog(channel: string, waiting: number): void;
  log: Logger;
}

/** Sends stored deliveries, and keeps open alerts alive in channels that would forget them. */
export class Outbox {
  readonly #parts: OutboxParts;
  readonly #stopping = new AbortController();
  /** By channel: each does one thing at a time and on its own, so a dead one delays no other. */
  readonly #working = new Map<string, Promise<void>>();
  readonly #nextRefresh = new Map<string, number>();
  #looking: Promise<void> = Promise.resolve();
  #woken = false;
  #timer: NodeJS.Timeout | undefined;

  constructor(parts: OutboxParts) {
    this.#parts = parts;
  }

  /** Looks for work now, and goes on doing so until stopped. */
  wake(): void {
    if (this.#woken) return;
    this.#woken = true;
    this.#looking = this.#looking.then(async () => {
      this.#woken = false;
      if (this.#stopping.signal.aborted) return;
      const wait = await this.#startDue().catch((error: unknown) => {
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
    await Promise.all(this.#working.values());
  }

  /** Returns how long until more falls due. */
  async #startDue(): Promise<number> {
    const { database, channels, owns, onBacklog } = this.#parts;
    await this.#takeRetries();
    // Noted before reading: what is read of a channel that is sending may be out of date.
    const busy = new Set(this.#working.keys());
    const open = await loadState(database, DELIVERIES, { open: true });
    const pending = groupBy(
      open.filter(({ model }) => owns(model)),
      ({ channel }) => channel,
    );
    const now = Date.now();
    let wait = POLL;
    for (const name of new Set([...channels.keys(), ...pending.keys()])) {
      const round = dueDeliveries(pending.get(name) ?? [], now);
      const refresh = channels.get(name)?.refresh;
      if (channels.has(name)) onBacklog(name, round.queue.length);
      if (busy.has(name)) continue;
      const held = round.queue.some(({ hold_until }) => hold_until > now);
      const refreshAt = refresh && !held ? (this.#nextRefresh.get(name) ?? now) : Infinity;
      if (round.at <= now) this.#begin(name, sendPending(this.#parts, round, this.#stopping.signal));
      else if (refresh && refreshAt <= now) this.#begin(name, this.#refresh(name, refresh));
      else wait = Math.min(wait, round.at - now, refreshAt - now);
    }
    return wait;
  }

  #begin(channel: string, work: Promise<void>): void {
    const finished = work
      .finally(() => this.#working.delete(channel))
      .then(
        () => this.wake(),
        (error: unknown) => {
          if (!this.#stopping.signal.aborted)
            this.#parts.log.error({ channel, error: messageOf(error) }, "cannot work through the outbox");
        },
      );
    this.#working.set(channel, finished);
  }

  async #takeRetries(): Promise<void> {
    const { database, owns } = this.#parts;
    for (const retry of await loadState(database, RETRIES, { open: true })) {
      if (!owns(retry.model)) continue;
      const failed = await loadState(database, DELIVERIES, { id: retry.id, having: { status: ["failed"] } });
      const again = failed.map((delivery) => ({ ...delivery, ...UNTRIED }));
      await saveState(database, [
        ...changes(DELIVERIES, again),
        ...changes(RETRIES, [{ ...retry, taken: true }]),
      ]);
    }
  }

  /** Takes the channel's turn like a delivery, so that it cannot revive an alert after its resolve. */
  async #refresh(channel: string, refresh: NonNullable<Channel["refresh"]>): Promise<void> {
    const { database, owns, linksOf, log } = this.#parts;
    const stopping = this.#stopping.signal;
    this.#nextRefresh.set(channel, Date.now() + refresh.every);
    const threads = await loadState(database, THREADS, { open: true, having: { channel: [channel] } });
    const alerts = threads.length === 0 ? [] : await loadState(database, ALERTS, { open: true });
    for (const thread of threads.filter(({ model }) => owns(model))) {
      const firing = firingIn(thread, alerts);
      if (firing.length === 0) continue;
      try {
        await inTime(stopping, (signal) => refresh.send(firing, linksOf(thread.model), signal));
      } catch (error) {
        stopping.throwIfAborted();
        log.warn({ channel, error: withoutUrls(messageOf(error)) }, "cannot refresh alerts");
        if (!(error instanceof DeliveryError && error.advice.permanent)) return;
      }
    }
  }
}
