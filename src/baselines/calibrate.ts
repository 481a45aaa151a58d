import { setImmediate } from "node:timers/promises";
import type { Calibration } from "../calibration/calibration.js";
import { MAX_WINDOWS } from "../calibration/history.js";
import { measureModel, measureVersion, usualReadings } from "../calibration/measure.js";
import { groupBy } from "../common/collections.js";
import { DAY, floorTo, type Span, WEEK } from "../common/time.js";
import type { ModelConfig } from "../config/model.js";
import type { SignalHistory } from "../detectors/detector.js";
import { evidenceOf, sharedEvidenceOf } from "../evaluation/evidence.js";
import { SlicedTimeline } from "../evaluation/sliced-timeline.js";
import { measureWeek } from "../evaluation/weekly-decay.js";
import type { Database } from "../store/db/database.js";
import { unversioned, windowByTime } from "../store/sources/slicing.js";
import type { RowSource } from "../store/sources/source.js";
import type { Profile } from "../summary/profile.js";
import { outcomesOf } from "../summary/summary.js";

/** A baseline's rows, as they were profiled. */
export interface BaselineRows {
  database: Database;
  source: RowSource;
  tellsErrors: boolean;
  profile: Profile;
}

const MAX_WEEKS = 52;
/** With rows in fewer of its windows, a baseline's times are dates or batches, and its gaps are no silence. */
const MIN_OCCUPIED = 0.15;
/** The baseline's windows are only measured, and no measure depends on the past. */
const NO_PAST: SignalHistory = { mean: () => undefined, values: () => [] };

function evenly<T>(items: readonly T[], most: number): T[] {
  const count = Math.min(items.length, Math.max(1, most));
  return Array.from(
    { length: count },
    (_, index) => items[Math.floor(((index + 0.5) * items.length) / count)] as T,
  );
}

function timelineOf(
  rows: BaselineRows,
  calibration: Calibration,
  range: Span,
  length: number,
): SlicedTimeline {
  const { database, tellsErrors, profile } = rows;
  const source = unversioned(rows.source);
  const labelled = profile.outcomes && outcomesOf(profile.outcomes.summary).labelled > 0 ? source : undefined;
  const start = floorTo(range.start, length);
  return new SlicedTimeline(
    {
      database,
      source,
      labelled,
      tellsErrors,
      baseline: profile,
      versionBaselines: new Map(),
      calibrationOf: async () => calibration,
    },
    {
      start,
      length,
      timed: true,
      from: range.start,
      until: range.end,
      index: windowByTime(source, start, length),
    },
  );
}

/** A long baseline is sampled by whole weeks, spread evenly, so that every weekday and season is seen. */
async function windowsToLearn(timeline: SlicedTimeline, length: number, most: number): Promise<Span[]> {
  const perWeek = Math.ceil(WEEK / length);
  const weeks = [...groupBy(await timeline.occupied(), (index) => Math.floor(index / perWeek)).values()];
  const last = weeks.at(-1)?.at(-1) ?? 0;
  const chosen = evenly(weeks, Math.floor(most / perWeek));
  const dense = chosen.flat().length >= MIN_OCCUPIED * Math.min(last + 1, chosen.length * perWeek);
  const withGaps = ([some = 0]: number[]): number[] =>
    Array.from({ length: perWeek }, (_, index) => floorTo(some, perWeek) + index).filter(
      (index) => index <= last,
    );
  return chosen
    .flatMap((week) => (dense ? withGaps(week) : week))
    .map((index) => ({ start: timeline.start + index * length, end: timeline.start + (index + 1) * length }));
}

/** Learns what is usual from a baseline's own windows, if it has times. */
export async function learnWindows(
  calibration: Calibration,
  rows: BaselineRows,
  settings: ModelConfig,
  most = MAX_WINDOWS,
): Promise<void> {
  const range = rows.profile.seasonality?.span;
  const { length } = calibration.clock;
  if (!range || range.end - range.start <= length) return;
  const timeline = timelineOf(rows, calibration, range, length);
  for (const span of await windowsToLearn(timeline, length, most)) {
    // Most windows are in memory, and a thousand of them would keep requests waiting.
    await setImmediate();
    const setting = await sharedEvidenceOf(timeline, span, settings, "baseline");
    const evidence = await evidenceOf(timeline, setting, span, "");
    const count = evidence.current.rows;
    const measured = [
      ...(count > 0 ? measureVersion(evidence, () => NO_PAST) : []),
      ...measureModel(evidence, () => NO_PAST),
    ];
    calibration.learn("windows", {
      ...span,
      baseline: true,
      version: "",
      rows: count,
      readings: usualReadings(measured),
    });
  }
}

/** Learns how far a baseline's own weeks lie from it. They overlap by about half. */
export async function learnWeeks(
  calibration: Calibration,
  rows: BaselineRows,
  settings: ModelConfig,
): Promise<void> {
  const range = rows.profile.seasonality?.span;
  const { lasting } = calibration;
  if (!range || range.end - range.start < 2 * lasting) return;
  const timeline = timelineOf(rows, calibration, range, DAY);
  const [days, step] = [Math.ceil(lasting / DAY), Math.ceil(lasting / DAY / 2)];
  const occupied = await timeline.occupied();
  const firsts = [...new Set(occupied.map((day) => floorTo(day, step)))].filter(
    (day) => day + days <= (occupied.at(-1) ?? 0) + 1,
  );
  for (const day of evenly(firsts, MAX_WEEKS)) {
    const span = { start: timeline.start + day * DAY, end: timeline.start + (day + days) * DAY };
    const setting = await sharedEvidenceOf(timeline, span, settings, "baseline");
    const { measured, rows: count } = await measureWeek(timeline, calibration, setting, span, "");
    calibration.learn("weeks", {
      ...span,
      baseline: true,
      version: "",
      rows: count,
      readings: usualReadings(measured),
    });
  }
}
