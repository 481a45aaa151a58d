import { SECOND } from "../../common/time.js";

/** Below this, nobody minds, and memory that is kept is quicker to use again. */
const UNREMARKABLE_BYTES = 2 ** 30;
const GROWTH_BYTES = 2 ** 27;
const LOOK_EVERY = SECOND / 4;

/**
 * The embedded engine keeps what it frees for some ten seconds, in a pool for each thread. Reading a
 * large file would so seem to need several times what it does. This hands such memory back sooner.
 */
export class FreedMemory {
  readonly #run: (statement: string) => Promise<unknown>;
  /** The least that the process has held since the last release. */
  #settled = 0;
  #releasing: Promise<void> | undefined;

  /** `run` is on a connection that does nothing else. */
  constructor(run: (statement: string) => Promise<unknown>) {
    this.#run = run;
  }

  /** Watches while `work` goes on, and leaves no release under way. */
  async during<T>(work: Promise<T>): Promise<T> {
    const timer = setInterval(() => {
      this.#releasing ??= this.#release().finally(() => {
        this.#releasing = undefined;
      });
    }, LOOK_EVERY);
    try {
      return await work;
    } finally {
      clearInterval(timer);
      await this.#releasing;
    }
  }

  async #release(): Promise<void> {
    const held = process.memoryUsage.rss();
    this.#settled = Math.min(this.#settled, held);
    if (held < Math.max(UNREMARKABLE_BYTES, this.#settled + GROWTH_BYTES)) return;
    // Not every build of the engine has this allocator.
    await this.#run("SYSTEM JEMALLOC PURGE").catch(() => undefined);
    this.#settled = process.memoryUsage.rss();
  }
}
