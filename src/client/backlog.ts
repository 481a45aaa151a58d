import type { Settings } from "./settings.js";

const BATCH_BYTES = 2 ** 20;

export interface Batch {
  path: string;
  lines: string[];
  bytes: number;
  /** Rises with each batch opened. The halves of a split batch share it. */
  serial: number;
}

/** Unsent events, in batches, oldest first. A batch takes new events until it is sealed. */
export class Backlog {
  readonly #settings: Settings;
  readonly #open = new Map<string, Batch>();
  readonly #sealed: Batch[] = [];
  #serial = 0;
  #bytes = 0;
  #events = 0;

  constructor(settings: Settings) {
    this.#settings = settings;
  }

  get events(): number {
    return this.#events;
  }

  /** The batch to send next. It counts towards the bounds until it is removed. */
  get head(): Batch | undefined {
    return this.#sealed[0];
  }

  /** False if there is no room. */
  add(path: string, line: string): boolean {
    const { batchSize, maxBufferedEvents, maxBufferedBytes } = this.#settings;
    const bytes = Buffer.byteLength(line);
    if (this.#events >= maxBufferedEvents || this.#bytes + bytes > maxBufferedBytes) return false;
    const batch = this.#open.get(path) ?? { path, lines: [], bytes: 0, serial: ++this.#serial };
    this.#open.set(path, batch);
    batch.lines.push(line);
    batch.bytes += bytes;
    this.#events += 1;
    this.#bytes += bytes;
    // A small buffer must start to empty before it is full.
    const fullByCount = batch.lines.length >= Math.min(batchSize, maxBufferedEvents / 2);
    if (fullByCount || batch.bytes >= Math.min(BATCH_BYTES, maxBufferedBytes / 2)) this.seal();
    return true;
  }

  /** Makes every event ready to send, and returns a mark for `isPast`. */
  seal(): number {
    this.#sealed.push(...this.#open.values());
    this.#open.clear();
    return this.#serial;
  }

  isPast(mark: number): boolean {
    return (this.head?.serial ?? Number.POSITIVE_INFINITY) > mark;
  }

  removeHead(): void {
    const batch = this.#sealed.shift();
    this.#events -= batch?.lines.length ?? 0;
    this.#bytes -= batch?.bytes ?? 0;
  }

  splitHead(): void {
    const batch = this.head;
    if (!batch) return;
    const lines = batch.lines.splice(0, batch.lines.length >> 1);
    const bytes = Buffer.byteLength(lines.join(""));
    batch.bytes -= bytes;
    this.#sealed.unshift({ ...batch, lines, bytes });
  }

  clear(): void {
    this.seal();
    while (this.head) this.removeHead();
  }
}
