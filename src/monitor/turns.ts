/** Lets one piece of work at a time read, change and save a model's records. */
export class Turns {
  readonly #last = new Map<string, Promise<unknown>>();

  take<T>(model: string, work: () => Promise<T>): Promise<T> {
    const result = (this.#last.get(model) ?? Promise.resolve()).then(work);
    this.#last.set(
      model,
      result.catch(() => {}),
    );
    return result;
  }
}
