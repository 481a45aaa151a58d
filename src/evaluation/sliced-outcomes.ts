import { entry } from "../common/collections.js";
import type { Span } from "../common/time.js";
import type { Database } from "../store/db/database.js";
import { summariseSlices } from "../store/measure/summarise.js";
import { inWindows, unversioned } from "../store/sources/slicing.js";
import type { RowSource } from "../store/sources/source.js";
import type { Outcomes } from "../summary/outcomes.js";
import type { OutcomeProfile } from "../summary/profile.js";
import type { Summary } from "../summary/summary.js";
import { tallyOf } from "../summary/summary.js";
import type { Slicing } from "./slicing.js";
import type { OutcomeRecord } from "./timeline.js";
import { WindowCache } from "./window-cache.js";

const PAGE_WINDOWS = 500;

/** One version's answers and labels in fixed rows. A window belongs to the span that it starts in. */
export class SlicedOutcomes implements OutcomeRecord {
  readonly #slicing: Slicing;
  readonly #windows: WindowCache;
  /** Without scores, and so small enough to keep, by span. */
  readonly #tallies = new Map<string, Promise<Outcomes>>();

  constructor(
    readonly baseline: OutcomeProfile,
    readonly labelled: boolean,
    { database, rows, slicing }: { database: Database; rows: RowSource; slicing: Slicing },
  ) {
    const { index } = slicing;
    this.#slicing = slicing;
    this.#windows = new WindowCache(PAGE_WINDOWS, (first, count) =>
      summariseSlices(database, baseline.plan, inWindows(unversioned(rows), index, first, count), index),
    );
  }

  summarise(span: Span): Promise<Summary> {
    const indexOf = (time: number): number => Math.ceil((time - this.#slicing.start) / this.#slicing.length);
    return this.#windows.summarise("", indexOf(span.start), indexOf(span.end));
  }

  async *tallies(blocks: readonly Span[]): AsyncIterable<[Span, Outcomes]> {
    for (const block of blocks) {
      const tally = (): Promise<Outcomes> => this.summarise(block).then(tallyOf);
      yield [block, await entry(this.#tallies, `${block.start}-${block.end}`, tally)];
    }
  }
}
