/**
 * The partitions that no other member of a group can hold yet. Times come from a monotonic clock.
 *
 * The broker keeps a member for one session timeout after a heartbeat reaches it. The answer may be read
 * much later, as after a frozen process, so the lease runs from the answer before: no heartbeat is sent
 * until that one has been read.
 */
export class Lease {
  readonly #duration: number;
  #partitions: ReadonlySet<number> | undefined;
  #lastAnswer = 0;
  #expires = 0;

  constructor(duration: number) {
    this.#duration = duration;
  }

  /** It takes effect at the next renewal. */
  grant(partitions: number[], now: number): void {
    this.#partitions = new Set(partitions);
    this.#lastAnswer = now;
    this.#expires = now;
  }

  renew(now: number): void {
    this.#expires = this.#lastAnswer + this.#duration;
    this.#lastAnswer = now;
  }

  revoke(): void {
    this.#partitions = undefined;
  }

  /** Undefined while there is no lease. */
  held(now: number): ReadonlySet<number> | undefined {
    return now < this.#expires ? this.#partitions : undefined;
  }
}
