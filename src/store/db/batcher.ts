import { StoreUnavailable } from "./unavailable.js";

interface Call<Item, Answer> {
  item: Item;
  resolve(answer: Answer): void;
  reject(error: unknown): void;
}

/** Larger batches save little more, and Node would wait for the engine and then keep it waiting. */
const MOST_CALLS = 16;

type Run<Item, Answer> = (items: Item[]) => Promise<Answer>;

/**
 * A small statement costs little more for many models than for one. So calls that come while one of their group is
 * under way share the next. None joins a statement that has begun, so each sees all that was written before it.
 */
export class Batcher<Item, Answer> {
  readonly #waiting = new Map<string, Call<Item, Answer>[]>();

  /** Gives the answer to the whole batch. `run` must do the same for every call in a group. */
  add(group: string, item: Item, run: Run<Item, Answer>): Promise<Answer> {
    return new Promise((resolve, reject) => {
      const waiting = this.#waiting.get(group);
      if (waiting) waiting.push({ item, resolve, reject });
      else void this.#drain(group, [{ item, resolve, reject }], run);
    });
  }

  async #drain(group: string, waiting: Call<Item, Answer>[], run: Run<Item, Answer>): Promise<void> {
    this.#waiting.set(group, waiting);
    // The callers of one batch wake one after another, and all go on to the same next statement.
    await new Promise((resume) => process.nextTick(resume));
    while (waiting.length > 0) await settle(waiting.splice(0, MOST_CALLS), run);
    this.#waiting.delete(group);
  }
}

async function settle<Item, Answer>(calls: Call<Item, Answer>[], run: Run<Item, Answer>): Promise<void> {
  try {
    const answer = await run(calls.map(({ item }) => item));
    for (const { resolve } of calls) resolve(answer);
  } catch (error) {
    // One model's fault must not fail the others.
    if (calls.length > 1 && !(error instanceof StoreUnavailable))
      for (const call of calls) await settle([call], run);
    else for (const { reject } of calls) reject(error);
  }
}
