import type { Calibration } from "../calibration/calibration.js";
import { entry, groupBy, sum } from "../common/collections.js";
import { floorTo, type Span } from "../common/time.js";
import type { Database } from "../store/db/database.js";
import { summariseSlices } from "../store/measure/summarise.js";
import {
  countHours,
  exceptVersions,
  type HourCount,
  inWindows,
  onlyVersion,
} from "../store/sources/slicing.js";
import type { RowSource } from "../store/sources/source.js";
import type { Profile } from "../summary/profile.js";
import type { Summary, VersionSummaries } from "../summary/summary.js";
import type { TrafficLog } from "../summary/traffic-log.js";
import { SlicedOutcomes } from "./sliced-outcomes.js";
import type { Slicing } from "./slicing.js";
import type { OutcomeRecord, Timeline } from "./timeline.js";
import { WindowCache } from "./window-cache.js";

/** Rows that no longer change, with what they are judged against. */
export interface FixedRows {
  database: Database;
  source: RowSource;
  /** The same rows with their labels; absent when none has one. */
  labelled?: RowSource | undefined;
  /** Whether a row that failed would say so. */
  tellsErrors: boolean;
  baseline: Profile;
  /** Of the versions that have a baseline of their own. */
  versionBaselines: ReadonlyMap<string, Profile>;
  calibrationOf(baseline: Profile): Promise<Calibration>;
}

/** Columns times windows summarised in one pass over the rows. */
const PAGE_BUDGET = 5_000;
const MIN_PAGE_WINDOWS = 24;

/** A file, a baseline or a stretch of stored events, summarised many windows at a time. */
export class SlicedTimeline implements Timeline {
  readonly timed: boolean;
  readonly start: number;
  readonly #rows: FixedRows;
  readonly #slicing: Slicing;
  readonly #windows: WindowCache;
  readonly #outcomes = new Map<string, SlicedOutcomes>();
  #counts: Promise<Map<number, HourCount[]>> | undefined;

  constructor(rows: FixedRows, slicing: Slicing) {
    this.timed = slicing.timed;
    this.start = slicing.start;
    this.#rows = rows;
    this.#slicing = slicing;
    const pageWindows = Math.ceil(PAGE_BUDGET / (rows.baseline.plan.columns.length + 1));
    this.#windows = new WindowCache(Math.max(MIN_PAGE_WINDOWS, pageWindows), (first, count) =>
      this.#readPage(first, count),
    );
  }

  /** The numbers of the windows that have rows, in order. */
  async occupied(): Promise<number[]> {
    return [...(await this.#byWindow()).keys()].filter((index) => index >= 0).sort((a, b) => a - b);
  }

  async versionsIn(window: Span): Promise<string[]> {
    return [...groupBy(await this.#countsIn(window), ([, version]) => version)]
      .map(([version, counts]) => ({ version, rows: sum(counts.map(([, , , rows]) => rows)) }))
      .sort((a, b) => b.rows - a.rows || a.version.localeCompare(b.version, "en"))
      .map(({ version }) => version);
  }

  async rowsByHour(version: string, span: Span): Promise<Map<number, number>> {
    const hours = new Map<number, number>();
    // A log's first window is asked about from its first row on.
    const start = this.start + floorTo(span.start - this.start, this.#slicing.length);
    for (const [, servedBy, hour, rows] of await this.#countsIn({ start, end: span.end }))
      if (servedBy === version && hour !== null) hours.set(hour, (hours.get(hour) ?? 0) + rows);
    return hours;
  }

  async reachBack(version: string, window: Span, rows: number, earliest: number): Promise<number> {
    const [byWindow, { length }] = [await this.#byWindow(), this.#slicing];
    let [start, lacking] = [window.start, rows];
    for (let at = window.start - length; at >= Math.max(earliest, this.start) && lacking > 0; at -= length) {
      for (const [, servedBy, , count] of byWindow.get(this.#indexOf(at)) ?? [])
        if (servedBy === version) [start, lacking] = [at, lacking - count];
    }
    return start;
  }

  async lastVersion(before: number): Promise<string> {
    const byWindow = await this.#byWindow();
    let at = before - this.#slicing.length;
    while (at >= this.start && !byWindow.has(this.#indexOf(at))) at -= this.#slicing.length;
    return (await this.versionsIn({ start: at, end: at + this.#slicing.length }))[0] ?? "";
  }

  async baselineOf(version: string): Promise<Profile> {
    return this.#rows.versionBaselines.get(version) ?? this.#rows.baseline;
  }

  async calibrationOf(version: string): Promise<Calibration> {
    return this.#rows.calibrationOf(await this.baselineOf(version));
  }

  summarise(version: string, span: Span): Promise<Summary> {
    return this.#windows.summarise(version, this.#indexOf(span.start), this.#indexOf(span.end));
  }

  async outcomesOf(version: string): Promise<OutcomeRecord | undefined> {
    const { database, source, labelled } = this.#rows;
    const { outcomes } = await this.baselineOf(version);
    if (!outcomes) return undefined;
    const sliced = { database, rows: onlyVersion(labelled ?? source, version), slicing: this.#slicing };
    return entry(this.#outcomes, version, () => new SlicedOutcomes(outcomes, labelled !== undefined, sliced));
  }

  async feedOf(): Promise<TrafficLog> {
    const { from, until = null } = this.#slicing;
    return { from, until, tellsErrors: this.#rows.tellsErrors, posted: new Map(), labelled: new Map() };
  }

  /** A window belongs to the span that it starts in. */
  #indexOf(time: number): number {
    return Math.ceil((time - this.start) / this.#slicing.length);
  }

  #byWindow(): Promise<Map<number, HourCount[]>> {
    this.#counts ??= countHours(this.#rows.database, this.#rows.source, this.#slicing.index).then((all) =>
      groupBy(all, ([window]) => window),
    );
    return this.#counts;
  }

  async #countsIn(span: Span): Promise<HourCount[]> {
    const [byWindow, first] = [await this.#byWindow(), Math.max(0, this.#indexOf(span.start))];
    return Array.from(
      { length: this.#indexOf(span.end) - first },
      (_, at) => byWindow.get(first + at) ?? [],
    ).flat();
  }

  async #readPage(first: number, count: number): Promise<Map<number, VersionSummaries>> {
    const { database, source, baseline, versionBaselines } = this.#rows;
    const { index } = this.#slicing;
    const rows = inWindows(source, index, first, count);
    const others = exceptVersions(rows, [...versionBaselines.keys()]);
    const page = await summariseSlices(database, baseline.plan, others, index);
    for (const [version, { plan }] of versionBaselines) {
      const own = await summariseSlices(database, plan, onlyVersion(rows, version), index);
      for (const [at, versions] of own) page.set(at, new Map([...(page.get(at) ?? []), ...versions]));
    }
    return page;
  }
}
