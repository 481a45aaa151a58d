/** Runs one piece of work at a time for each key, such as reading, changing and saving a model's records. */
export class KeyedMutex<Key = string> {
  readonly #last = new Map<Key, Promise<unknown>>();

  run<T>(key: Key, work: () => Promise<T>): Promise<T> {
    const result = (this.#last.get(key) ?? Promise.resolve()).then(work);
    this.#last.set(
      key,
      result.catch(() => {}),
    );
    return result;
  }

  /** Waits for all of the work that has been taken on so far. */
  async finished(): Promise<void> {
    await Promise.all(this.#last.values());
  }
}
