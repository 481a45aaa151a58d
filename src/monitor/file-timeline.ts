import { entry, groupBy } from "../common/collections.js";
import type { Span } from "../common/time.js";
import type { ModelConfig } from "../config/model.js";
import type { Feed } from "../detectors/detector.js";
import { type PastWindow, pickHistory } from "../detectors/history.js";
import { countHours, exceptVersions, type HourCount, inWindows, onlyVersion } from "../store/slicing.js";
import type { Sql } from "../store/sql.js";
import { summariseSlices } from "../store/summarise.js";
import { mergeSummaries } from "../summary/merge.js";
import type { Profile } from "../summary/profile.js";
import type { Summary, VersionSummaries } from "../summary/summary.js";
import { FileOutcomes } from "./file-outcomes.js";
import type { OpenFiles } from "./files.js";
import type { OutcomeRecord, Timeline } from "./timeline.js";

/** Cuts a file into back-to-back windows. Window `i` starts at `start + i * length`. */
export interface Slicing {
  start: number;
  length: number;
  timed: boolean;
  /** The first row's time, when the file is a log of all the traffic from then on. */
  from?: number;
  /** Just after the last row, when the file is a log of all the traffic up to then. */
  until?: number;
  /** A row's window, from 0; negative for a row that is in none. */
  index: Sql;
}

/** Columns times windows summarised in one pass over the file. */
const PAGE_BUDGET = 5_000;
/** At least as many as a thin window takes in, so that two pages always hold them. */
const MIN_PAGE_WINDOWS = 24;

type Page = Map<number, VersionSummaries>;

/** A file's rows, summarised a page of windows at a time, so that a long log takes no more memory. */
export class FileTimeline implements Timeline {
  readonly timed: boolean;
  readonly start: number;
  readonly #files: OpenFiles;
  readonly #slicing: Slicing;
  readonly #pageWindows: number;
  readonly #pages = new Map<number, Promise<Page>>();
  readonly #outcomes = new Map<string, FileOutcomes>();
  readonly #history = new Map<number, PastWindow>();
  #hours: Promise<Map<number, HourCount[]>> | undefined;

  constructor(files: OpenFiles, slicing: Slicing) {
    this.timed = slicing.timed;
    this.start = slicing.start;
    this.#files = files;
    this.#slicing = slicing;
    this.#pageWindows = Math.max(
      MIN_PAGE_WINDOWS,
      Math.ceil(PAGE_BUDGET / (files.baseline.plan.columns.length + 1)),
    );
  }

  async versionsIn(window: Span): Promise<string[]> {
    const [versions = new Map<string, Summary>()] = await this.#windowsIn(window);
    return [...versions]
      .sort(([a, x], [b, y]) => y.rows - x.rows || a.localeCompare(b, "en"))
      .map(([version]) => version);
  }

  async rowsByHour(version: string, span: Span): Promise<Map<number, number>> {
    const { start, length, index } = this.#slicing;
    this.#hours ??= countHours(this.#files.database, this.#files.source, index).then((all) =>
      groupBy(all, ([window]) => window),
    );
    const [byWindow, hours] = [await this.#hours, new Map<number, number>()];
    for (let at = Math.floor((span.start - start) / length); start + at * length < span.end; at++) {
      for (const [, servedBy, hour, rows] of byWindow.get(at) ?? [])
        if (servedBy === version) hours.set(hour, (hours.get(hour) ?? 0) + rows);
    }
    return hours;
  }

  async lastVersion(): Promise<string> {
    return "";
  }

  async baselineOf(version: string): Promise<Profile> {
    return this.#files.versionBaselines.get(version) ?? this.#files.baseline;
  }

  async summarise(version: string, span: Span): Promise<Summary> {
    return mergeSummaries((await this.#windowsIn(span)).flatMap((versions) => versions.get(version) ?? []));
  }

  async outcomesOf(version: string): Promise<OutcomeRecord | undefined> {
    const { database, source, labelled } = this.#files;
    const { outcomes } = await this.baselineOf(version);
    if (!outcomes) return undefined;
    const rows = onlyVersion(labelled ?? source, version);
    const file = { database, rows, slicing: this.#slicing };
    return entry(this.#outcomes, version, () => new FileOutcomes(outcomes, labelled !== undefined, file));
  }

  async historyOf(window: Span): Promise<PastWindow[]> {
    return pickHistory(window, [...this.#history.keys()]).flatMap((end) => this.#history.get(end) ?? []);
  }

  async feedOf(_window: Span, { columns: { error } }: ModelConfig): Promise<Feed> {
    const tellsErrors = error !== undefined && this.#files.table.fields.has(error);
    const { from, until = null } = this.#slicing;
    return { from, until, tellsErrors, posted: new Map(), labelled: new Map() };
  }

  /** Windows are remembered in order. */
  remember(past: PastWindow): void {
    this.#history.set(past.end, past);
  }

  async #windowsIn(span: Span): Promise<VersionSummaries[]> {
    const { start, length } = this.#slicing;
    const found: VersionSummaries[] = [];
    for (let index = (span.start - start) / length; index < (span.end - start) / length; index++) {
      const number = Math.floor(index / this.#pageWindows);
      this.#pages.delete(number - 2);
      found.push((await entry(this.#pages, number, () => this.#readPage(number))).get(index) ?? new Map());
    }
    return found;
  }

  async #readPage(number: number): Promise<Page> {
    const { database, source, baseline, versionBaselines } = this.#files;
    const { index } = this.#slicing;
    const first = number * this.#pageWindows;
    const rows = inWindows(source, index, first, this.#pageWindows);
    const others = exceptVersions(rows, [...versionBaselines.keys()]);
    const page = await summariseSlices(database, baseline.plan, others, index);
    for (const [version, { plan }] of versionBaselines) {
      const own = await summariseSlices(database, plan, onlyVersion(rows, version), index);
      for (const [at, versions] of own) page.set(at, new Map([...(page.get(at) ?? []), ...versions]));
    }
    return page;
  }
}
