import { setNewest } from "../common/collections.js";
import { mergeSummaries } from "../summary/merge.js";
import type { Summary, VersionSummaries } from "../summary/summary.js";
import { asEffectiveRows } from "../summary/weights.js";

type Page = Map<number, VersionSummaries>;

const PAGES_KEPT = 4;
/** Runs of 8, 64, 512… windows are merged once, so that any span is a few dozen parts. */
const RUN = 8;
const RUNS_KEPT = 200;

async function kept<K, V>(held: Map<K, V>, key: K, most: number, make: () => Promise<V>): Promise<V> {
  return setNewest(held, key, held.get(key) ?? (await make()), most);
}

/** Summaries of numbered windows, read a page at a time, so that a long log takes no more memory. */
export class WindowCache {
  readonly #pageWindows: number;
  readonly #read: (first: number, count: number) => Promise<Page>;
  readonly #pages = new Map<number, Page>();
  readonly #runs = new Map<string, Summary>();

  constructor(pageWindows: number, read: (first: number, count: number) => Promise<Page>) {
    this.#pageWindows = pageWindows;
    this.#read = read;
  }

  /** One version's windows from `first` up to `end`. */
  async summarise(version: string, first: number, end: number): Promise<Summary> {
    const parts: Summary[] = [];
    for (let at = Math.max(0, first); at < end; ) {
      let size = 1;
      while (at % (size * RUN) === 0 && at + size * RUN <= end) size *= RUN;
      parts.push(...(await this.#run(version, at, size)));
      at += size;
    }
    return asEffectiveRows(mergeSummaries(parts));
  }

  async #run(version: string, first: number, size: number): Promise<Summary[]> {
    if (size === 1) {
      const number = Math.floor(first / this.#pageWindows);
      const read = (): Promise<Page> => this.#read(number * this.#pageWindows, this.#pageWindows);
      const summary = (await kept(this.#pages, number, PAGES_KEPT, read)).get(first)?.get(version);
      return summary ? [summary] : [];
    }
    const merge = async (): Promise<Summary> => {
      const parts: Summary[] = [];
      for (let at = first; at < first + size; at += size / RUN)
        parts.push(...(await this.#run(version, at, size / RUN)));
      return mergeSummaries(parts);
    };
    return [await kept(this.#runs, `${first} ${size} ${version}`, RUNS_KEPT, merge)];
  }
}
