import { SECOND } from "../common/time.js";

/** Counts each caller's requests in the present second, so it holds no more than one second's callers. */
export class RateLimit {
  readonly #counts = new Map<string, number>();
  #second = 0;

  constructor(readonly perSecond: number) {}

  admits(caller: string, now: number): boolean {
    const second = Math.floor(now / SECOND);
    if (second !== this.#second) this.#counts.clear();
    this.#second = second;
    const count = (this.#counts.get(caller) ?? 0) + 1;
    this.#counts.set(caller, count);
    return count <= this.perSecond;
  }
}
