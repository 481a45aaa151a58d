import { messageOf } from "../common/errors.js";
import type { Database } from "../store/database.js";
import { type EventBatch, writeEvents } from "../store/events.js";
import { StoreUnavailable } from "../store/unavailable.js";

export { StoreUnavailable };

interface Commit {
  batches: EventBatch[];
  done: Promise<void>;
}

/** Batches that arrive during one commit share the next, since a durable insert costs the same for one row. */
export class Writer {
  readonly #database: Database;
  #gathering: Commit | undefined;
  #last: Promise<unknown> = Promise.resolve();

  constructor(database: Database) {
    this.#database = database;
  }

  /** Resolves once the batch is on disk. */
  write(batch: EventBatch): Promise<void> {
    this.#gathering ??= this.#nextCommit();
    this.#gathering.batches.push(batch);
    return this.#gathering.done;
  }

  #nextCommit(): Commit {
    const batches: EventBatch[] = [];
    const done = this.#last.then(async () => {
      this.#gathering = undefined;
      try {
        await writeEvents(this.#database, batches);
      } catch (cause) {
        throw new StoreUnavailable(`The store did not confirm the write: ${messageOf(cause)}`, { cause });
      }
    });
    this.#last = done.catch(() => undefined);
    return { batches, done };
  }
}
