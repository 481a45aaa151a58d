import { KeyedMutex } from "../common/keyed-mutex.js";

/** Keeps a model's evaluations and removals apart in one process, or one could store what another has just removed. */
export class ModelLocks extends KeyedMutex {
  readonly #removals = new Map<string, number>();

  /** Work that began under another count may hold rows that are gone. */
  removalsFrom(model: string): number {
    return this.#removals.get(model) ?? 0;
  }

  removing<T>(model: string, work: () => Promise<T>): Promise<T> {
    return this.run(model, () => {
      this.#removals.set(model, this.removalsFrom(model) + 1);
      return work();
    });
  }
}
