import { withDeadline } from "../common/deadline.js";
import type { Logger } from "../common/log.js";
import { SECOND } from "../common/time.js";
import { refusal, TIMEOUT, unreachable } from "./channels/http.js";

/** Lets the round's other models finish, or fail, first. */
const SETTLE = SECOND / 2;

/** Calls a dead man's switch once for each round of evaluations, unless a model's latest one failed. */
export class Heartbeat {
  readonly #url: string;
  readonly #log: Logger;
  readonly #isWatched: (model: string) => boolean;
  readonly #stopping = new AbortController();
  readonly #failing = new Set<string>();
  /** The models evaluated in this round. When one comes up again, the next round has begun. */
  readonly #round = new Set<string>();
  #timer: NodeJS.Timeout | undefined;

  /** `isWatched` turns false for a model that has passed to another process, or has gone. */
  constructor(url: string, isWatched: (model: string) => boolean, log: Logger) {
    this.#url = url;
    this.#isWatched = isWatched;
    this.#log = log;
  }

  evaluated(model: string): void {
    this.#failing.delete(model);
    if (this.#round.has(model)) this.#round.clear();
    if (this.#round.size === 0) this.#timer ??= setTimeout(() => this.#beat(), SETTLE);
    this.#round.add(model);
  }

  failed(model: string): void {
    this.#failing.add(model);
  }

  stop(): void {
    clearTimeout(this.#timer);
    this.#stopping.abort();
  }

  async #beat(): Promise<void> {
    const error = [...this.#failing].some(this.#isWatched) ? undefined : await this.#call();
    if (error && !this.#stopping.signal.aborted) this.#log.warn({ error }, "the heartbeat was not taken");
    this.#timer = undefined;
  }

  /** Returns what went wrong, without the error's own message, which can hold the URL. */
  #call(): Promise<string | undefined> {
    return withDeadline(TIMEOUT, this.#stopping.signal, async (signal) => {
      const response = await fetch(this.#url, { headers: { "user-agent": "driftwarden" }, signal });
      await response.body?.cancel();
      return response.ok ? undefined : refusal(response.status, null).message;
    }).catch((error: unknown) => unreachable(error).message);
  }
}
