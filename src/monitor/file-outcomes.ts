import { entry } from "../common/collections.js";
import type { Span } from "../common/time.js";
import type { Database } from "../store/database.js";
import { inWindows, unversioned } from "../store/slicing.js";
import type { RowSource } from "../store/source.js";
import { summariseSlices } from "../store/summarise.js";
import { mergeSummaries } from "../summary/merge.js";
import { type OutcomeProfile, type Outcomes, tallyOf } from "../summary/outcomes.js";
import { emptySummary, type Summary, type VersionSummaries } from "../summary/summary.js";
import type { Slicing } from "./file-timeline.js";
import type { OutcomeRecord } from "./timeline.js";

const PAGE_WINDOWS = 500;
const PAGES_KEPT = 4;

/** One version's answers and labels in a file. A window belongs to the span that it starts in. */
export class FileOutcomes implements OutcomeRecord {
  readonly #database: Database;
  readonly #rows: RowSource;
  readonly #slicing: Slicing;
  readonly #pages = new Map<number, Map<number, VersionSummaries>>();
  /** Without scores, and so small enough to keep, by span. */
  readonly #tallies = new Map<string, Promise<Outcomes>>();

  constructor(
    readonly baseline: OutcomeProfile,
    readonly labelled: boolean,
    file: { database: Database; rows: RowSource; slicing: Slicing },
  ) {
    this.#database = file.database;
    this.#rows = unversioned(file.rows);
    this.#slicing = file.slicing;
  }

  async summarise(span: Span): Promise<Summary> {
    return mergeSummaries(await this.#windowsIn(span));
  }

  async *tallies(blocks: readonly Span[]): AsyncIterable<[Span, Outcomes]> {
    for (const block of blocks) {
      yield [block, await entry(this.#tallies, `${block.start}-${block.end}`, () => this.#tally(block))];
    }
  }

  async #tally(span: Span): Promise<Outcomes> {
    const windows = await this.#windowsIn(span);
    return tallyOf(mergeSummaries(windows.map((each) => ({ ...emptySummary(), outcomes: tallyOf(each) }))));
  }

  async #windowsIn(span: Span): Promise<Summary[]> {
    const { start, length } = this.#slicing;
    const found: Summary[] = [];
    const first = Math.max(0, Math.ceil((span.start - start) / length));
    for (let index = first; start + index * length < span.end; index++) {
      const summary = (await this.#page(Math.floor(index / PAGE_WINDOWS))).get(index)?.get("");
      if (summary) found.push(summary);
    }
    return found;
  }

  async #page(number: number): Promise<Map<number, VersionSummaries>> {
    const { index } = this.#slicing;
    const first = number * PAGE_WINDOWS;
    const read = (): Promise<Map<number, VersionSummaries>> => {
      const rows = inWindows(this.#rows, index, first, PAGE_WINDOWS);
      return summariseSlices(this.#database, this.baseline.plan, rows, index);
    };
    const page = this.#pages.get(number) ?? (await read());
    this.#pages.delete(number);
    this.#pages.set(number, page);
    if (this.#pages.size > PAGES_KEPT) this.#pages.delete(this.#pages.keys().next().value ?? number);
    return page;
  }
}
