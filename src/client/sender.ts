import { Backlog, type Batch } from "./backlog.js";
import type { ErrorHandler } from "./report.js";
import { backoffMs, judgeAnswer, type SendOutcome } from "./response.js";
import { LONGEST_TIMER_MS, type Settings } from "./settings.js";
import type { Transport } from "./transport.js";
import type { Counters } from "./types.js";

/** Delivers encoded events in the background, one batch at a time. */
export class Sender {
  readonly #settings: Settings;
  readonly #transport: Transport;
  readonly #report: ErrorHandler;
  readonly #backlog: Backlog;
  readonly #counts = { sent: 0, rejected: 0, dropped: 0 };
  /** Each waiting flush, with the mark it waits for. */
  readonly #flushes = new Map<(done: boolean) => void, number>();
  #state: "idle" | "filling" | "sending" | "retrying" | "closed" = "idle";
  #timer: NodeJS.Timeout | undefined;
  #failures = 0;
  /** When the service's Retry-After runs out, on the monotonic clock. */
  #notBefore = 0;
  #overflowReported = false;

  constructor(settings: Settings, transport: Transport, report: ErrorHandler) {
    this.#settings = settings;
    this.#transport = transport;
    this.#report = report;
    this.#backlog = new Backlog(settings);
  }

  counters(): Counters {
    return { ...this.#counts, buffered: this.#backlog.events };
  }

  add(path: string, line: string): void {
    if (this.#state === "closed") {
      this.drop("the client is closed");
    } else if (!this.#backlog.add(path, line)) {
      this.#counts.dropped += 1;
      if (!this.#overflowReported) this.#report("Dropping events: the buffer is full");
      this.#overflowReported = true;
    } else if (this.#state === "idle" || (this.#state === "filling" && this.#backlog.head)) {
      this.#scheduleNext();
    }
  }

  drop(cause: unknown): void {
    this.#counts.dropped += 1;
    this.#report("Dropped an event", cause);
  }

  flush(timeoutMs: number): Promise<boolean> {
    const mark = this.#backlog.seal();
    if (this.#backlog.isPast(mark)) return Promise.resolve(true);
    // A flush cuts the client's own backoff short, but not the wait the service asked for.
    this.#failures = 0;
    if (this.#state !== "sending") this.#schedule("retrying", this.#notBefore - performance.now());
    return new Promise((resolve) => {
      const finish = (done: boolean): void => {
        clearTimeout(timer);
        this.#flushes.delete(finish);
        resolve(done);
      };
      // The only timer that keeps the process alive: somebody is waiting for it.
      const timer = setTimeout(finish, Math.min(timeoutMs, LONGEST_TIMER_MS), false);
      this.#flushes.set(finish, mark);
    });
  }

  /** Stops for good, and returns how many events were left unsent. */
  close(): number {
    const unsent = this.#backlog.events;
    this.#state = "closed";
    clearTimeout(this.#timer);
    this.#backlog.clear();
    this.#counts.dropped += unsent;
    for (const finish of this.#flushes.keys()) finish(false);
    if (unsent > 0) this.#report(`Dropped ${unsent} unsent event(s) on closing`);
    return unsent;
  }

  #scheduleNext(): void {
    if (this.#backlog.head) this.#schedule("sending", 0);
    else if (this.#backlog.events > 0) this.#schedule("filling", this.#settings.flushIntervalMs);
    else this.#state = "idle";
  }

  #schedule(state: "filling" | "sending" | "retrying", delayMs: number): void {
    clearTimeout(this.#timer);
    this.#state = state;
    this.#timer = setTimeout(() => void this.#sendHead(), Math.max(delayMs, 0)).unref();
  }

  async #sendHead(): Promise<void> {
    this.#state = "sending";
    if (!this.#backlog.head) this.#backlog.seal();
    const batch = this.#backlog.head;
    if (!batch) return this.#scheduleNext();
    const verdict = await this.#transport.post(batch.path, batch.lines).then(
      (answer) => judgeAnswer(answer, batch.lines.length, Date.now()),
      (reason): SendOutcome => ({ kind: "retry", afterMs: 0, reason }),
    );
    // Closing empties the backlog, and has counted this batch.
    if (this.#backlog.head === batch) this.#apply(verdict, batch);
  }

  #apply(verdict: SendOutcome, batch: Batch): void {
    if (verdict.kind === "retry") {
      this.#failures += 1;
      this.#notBefore = performance.now() + verdict.afterMs;
      this.#schedule("retrying", verdict.afterMs + backoffMs(this.#failures, Math.random()));
      this.#report(`POST ${batch.path} failed and will be retried`, verdict.reason);
    } else if (verdict.kind === "split") {
      this.#backlog.splitHead();
      this.#scheduleNext();
    } else {
      this.#settle(batch, verdict.rejected);
      if (verdict.rejected > 0) this.#report(`${verdict.rejected} event(s) rejected`, verdict.reason);
    }
  }

  #settle(batch: Batch, rejected: number): void {
    this.#backlog.removeHead();
    this.#counts.sent += batch.lines.length - rejected;
    this.#counts.rejected += rejected;
    this.#failures = 0;
    this.#overflowReported = false;
    this.#scheduleNext();
    for (const [finish, mark] of this.#flushes) if (this.#backlog.isPast(mark)) finish(true);
  }
}
