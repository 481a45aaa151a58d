import { Calibration } from "../calibration/calibration.js";
import type { Dismissal } from "../calibration/feedback.js";
import { entry } from "../common/collections.js";
import { digest } from "../common/digest.js";
import { Semaphore } from "../common/semaphore.js";
import { DAY, floorTo, HOUR, type Span } from "../common/time.js";
import type { ModelConfig } from "../config/model.js";
import { FEEDBACK } from "../responder/incidents/feedback.js";
import type { Database } from "../store/db/database.js";
import { writesIn } from "../store/repos/arrivals.js";
import type { Baseline } from "../store/repos/baselines.js";
import { type CalibrationKey, type Learned, loadLearned, saveLearned } from "../store/repos/calibration.js";
import { loadState } from "../store/repos/state.js";
import type { Baselines } from "./baselines.js";
import { learnWeeks, learnWindows } from "./calibrate.js";

/** Raise this when signals change meaning: histories are then learned afresh from the stored rows. */
const CALIBRATION_FORMAT = 1;
/** How far back stored events are learned from, after an upgrade, an import or a new baseline. */
export const REPLAY_REACH = 28 * DAY;
/** An import may stall, so replayed spans are watched this long for more rows. */
const WATCHED_FOR = HOUR;
/** A replay is made again once its rows have grown by this share. A few stragglers are not worth one. */
const OUTDATING_GROWTH = 0.01;

/** Learning holds pages of summaries in memory. */
const learning = new Semaphore(3);

/** A calibration in memory, with what has yet to be stored. */
interface Held extends CalibrationKey {
  calibration: Calibration;
  unsaved: Learned[];
  /** The earliest arrival that has been looked into. */
  earliest: number;
  /** What was replayed lately, while more of its rows may yet arrive. */
  replayed?: { span: Span; writes: number; watchedUntil: number } | undefined;
}

export interface CalibrationJob {
  database: Database;
  baselines: Baselines;
  model: string;
  /** Undefined for a model without a baseline. */
  registration: Baseline | undefined;
  settings: ModelConfig;
  window: Span;
  /** The model's first arrival within the reach of a replay. */
  firstSeen: number | undefined;
  /** The time of the first stored event in a span that is judged against this baseline. */
  firstRow(span: Span): Promise<number | undefined>;
  /** Judges the stored events of a span, window by window, so that the calibration learns from them. */
  replay(calibration: Calibration, span: Span): Promise<void>;
}

/** By model, then by the version that each baseline is registered for. */
const inMemory = new WeakMap<Baselines, Map<string, Map<string, Held>>>();

function heldFor(baselines: Baselines, model: string): Map<string, Held> {
  return entry(
    entry(inMemory, baselines, () => new Map()),
    model,
    () => new Map(),
  );
}

async function dismissalsOf(database: Database, model: string): Promise<Dismissal[]> {
  const standing = await loadState(database, FEEDBACK, { models: [model], open: true });
  return standing
    .toSorted((a, b) => a.created_at - b.created_at)
    .flatMap(({ id, verdict, subjects, span }) =>
      verdict === "real" ? [] : [{ id, verdict, subjects, span }],
    );
}

/** What a calibration is learned from, and under. */
type CalibrationSource = Pick<
  CalibrationJob,
  "database" | "baselines" | "model" | "registration" | "settings"
>;

function basisOf({ baselines, registration, settings }: CalibrationSource): string {
  const { window, time_zone = null, drift, performance, fairness } = settings;
  const measuring = [window, time_zone, drift.min_rows, performance.min_labels, fairness.min_group_rows];
  return digest(CALIBRATION_FORMAT, registration ? baselines.keyOf(registration) : null, measuring);
}

async function load(job: CalibrationSource, until = Number.POSITIVE_INFINITY): Promise<Held> {
  const { database, baselines, model, registration, settings } = job;
  const calibration = new Calibration(settings, true);
  const held: Held = {
    model,
    basis: basisOf(job),
    calibration,
    unsaved: [],
    earliest: Number.POSITIVE_INFINITY,
  };
  for (const [level, record] of await loadLearned(database, held))
    if (record.baseline || record.end <= until) calibration.histories[level].add(record);
  calibration.onLearned = (level, record) => held.unsaved.push([level, record]);
  if (registration && calibration.histories.windows.baseline.length === 0) {
    await learning.run(async () => {
      const rows = await baselines.rowsOf(database, registration);
      await learnWindows(calibration, rows, settings);
      await learnWeeks(calibration, rows, settings);
    });
  }
  return held;
}

/** Forgets what was learned before older rows came, as they do in an import, so that it is learned in order. */
async function forgetOutdated(held: Held, job: CalibrationJob): Promise<void> {
  const { calibration, replayed } = held;
  const { database, model, window, firstSeen = window.end } = job;
  if (replayed) {
    const grown = (await writesIn(database, model, replayed.span)) > (1 + OUTDATING_GROWTH) * replayed.writes;
    if (grown) calibration.forgetFrom(({ end }) => end > replayed.span.start);
    if (grown || window.end >= replayed.watchedUntil) held.replayed = undefined;
  }
  if (firstSeen >= held.earliest) return;
  const first = calibration.histories.windows.production.find(({ rows }) => rows > 0) ?? window;
  const before = { start: firstSeen, end: floorTo(first.start, calibration.clock.length) };
  if ((await job.firstRow(before)) !== undefined) calibration.forgetFrom(() => true);
  held.earliest = firstSeen;
}

/** Learns from the stored events of the windows that were never looked at. */
async function catchUp(held: Held, job: CalibrationJob): Promise<void> {
  const { calibration } = held;
  const { database, model, window, firstSeen = window.end } = job;
  const { length } = calibration.clock;
  const end = floorTo(window.start, length);
  const last = calibration.histories.windows.production.at(-1)?.end;
  const from = Math.max(last ?? 0, floorTo(firstSeen, length));
  if (floorTo(from, length) >= end) return;
  const first = await job.firstRow({ start: from, end });
  if (first === undefined) return;
  const span = { start: floorTo(first, length), end };
  const watched = { start: Math.min(span.start, held.replayed?.span.start ?? span.start), end };
  const writes = await writesIn(database, model, watched);
  await learning.run(() => job.replay(calibration, span));
  held.replayed = { span: watched, writes, watchedUntil: window.end + WATCHED_FOR };
}

/** A baseline's calibration, brought up to a window: from memory, from the store, or else from the rows. */
export async function storedCalibration(job: CalibrationJob): Promise<Calibration> {
  const { database, baselines, model, registration, settings, window } = job;
  const [slots, slot] = [heldFor(baselines, model), registration?.version ?? ""];
  const known = slots.get(slot);
  const held = known?.basis === basisOf(job) ? known : await load(job);
  slots.set(slot, held);
  held.calibration.setDismissals(await dismissalsOf(database, model));
  // A run that is judged again must not be compared with itself.
  if (settings.batch) held.calibration.forgetFrom(({ end }) => end >= window.end);
  await forgetOutdated(held, job);
  await catchUp(held, job);
  return held.calibration;
}

async function save(database: Database, { model, basis, unsaved }: Held): Promise<void> {
  await saveLearned(database, { model, basis }, unsaved);
  unsaved.length = 0;
}

/** A calibration as it stood at a past time, to judge the windows from then on. `save` stores what it has learned. */
export async function pastCalibration(
  source: CalibrationSource,
  time: number,
): Promise<{ calibration: Calibration; save(): Promise<void> }> {
  const held = await load(source, time);
  held.calibration.setDismissals(await dismissalsOf(source.database, source.model));
  return { calibration: held.calibration, save: () => save(source.database, held) };
}

/** Has a model's calibrations read from the store again. */
export function forgetCalibrations(baselines: Baselines, model: string): void {
  heldFor(baselines, model).clear();
}

/** Stores what a model's calibrations have learned since the last time. */
export async function saveCalibrations(
  database: Database,
  baselines: Baselines,
  model: string,
): Promise<void> {
  for (const held of heldFor(baselines, model).values()) await save(database, held);
}
