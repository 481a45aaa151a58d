import { sum } from "../common/collections.js";
import { messageOf } from "../common/errors.js";
import type { Database } from "../store/db/database.js";
import { isOutOfSpace, StoreFull, StoreUnavailable } from "../store/db/unavailable.js";
import { type EventBatch, writeEvents } from "../store/repos/events.js";

/** For a step of ingestion that fails only when the store does. */
export function orUnavailable<T>(work: Promise<T>): Promise<T> {
  return work.catch((cause: unknown) => {
    if (isOutOfSpace(cause)) throw new StoreFull({ cause });
    throw new StoreUnavailable(`The store did not confirm the write: ${messageOf(cause)}`, { cause });
  });
}

/** A commit's rows are copied into one piece of memory. */
const COMMIT_BYTES = 64 * 2 ** 20;

interface Commit {
  size: number;
  batches: EventBatch[];
  done: Promise<void>;
}

export interface CommitReport {
  stored: boolean;
  seconds: number;
  size: number;
}

/** Batches that arrive during one commit share the next, since a durable insert costs the same for one row. */
export class Writer {
  readonly #database: Database;
  readonly #onCommit: (commit: CommitReport) => void;
  readonly #minFreeBytes: number;
  #gathering: Commit | undefined;
  #last: Promise<unknown> = Promise.resolve();

  constructor(database: Database, onCommit: (commit: CommitReport) => void = () => {}, minFreeBytes = 0) {
    this.#minFreeBytes = minFreeBytes;
    this.#database = database;
    this.#onCommit = onCommit;
  }

  /** Resolves once the batch is on disk. */
  write(batch: EventBatch): Promise<void> {
    if (!this.#gathering || this.#gathering.size > COMMIT_BYTES) this.#gathering = this.#nextCommit();
    this.#gathering.size += batch.size;
    this.#gathering.batches.push(batch);
    return this.#gathering.done;
  }

  #nextCommit(): Commit {
    const batches: EventBatch[] = [];
    const done = this.#last.then(async () => {
      if (this.#gathering?.batches === batches) this.#gathering = undefined;
      await orUnavailable(this.#store(batches));
    });
    this.#last = done.catch(() => undefined);
    return { size: 0, batches, done };
  }

  async #store(batches: EventBatch[]): Promise<void> {
    const began = performance.now();
    let stored = false;
    try {
      await writeEvents(this.#database, batches, this.#minFreeBytes);
      stored = true;
    } finally {
      const seconds = (performance.now() - began) / 1000;
      this.#onCommit({ stored, seconds, size: sum(batches.map(({ size }) => size)) });
    }
  }
}
