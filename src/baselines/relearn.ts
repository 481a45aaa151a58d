import { setImmediate } from "node:timers/promises";
import type { Calibration } from "../calibration/calibration.js";
import type { Span } from "../common/time.js";
import type { ModelConfig } from "../config/model.js";
import { examine } from "../evaluation/examine.js";
import { SlicedTimeline } from "../evaluation/sliced-timeline.js";
import type { Database } from "../store/db/database.js";
import { eventsDuring, hasLabels } from "../store/repos/labels.js";
import { windowByTime } from "../store/sources/slicing.js";
import type { Profile } from "../summary/profile.js";

/** The stored events that are judged against one baseline. */
export interface StoredRows {
  database: Database;
  model: string;
  baseline: Profile;
  /** The versions that are judged against another. */
  others: readonly string[];
  /** When the model's traffic began. */
  from: number;
}

/** Judges past windows for the calibration alone, many in each statement. Nothing is stored or sent. */
export async function relearn(
  calibration: Calibration,
  { database, model, baseline, others, from }: StoredRows,
  span: Span,
  settings: ModelConfig,
): Promise<void> {
  const { length } = calibration.clock;
  // Thin windows and whole weeks reach back before the first window that is judged.
  const start = span.start - Math.ceil(calibration.lasting / length) * length;
  const { source, joined } = eventsDuring(model, { start, end: span.end }, others);
  const labelled = (await hasLabels(database, joined)) ? joined : undefined;
  const timeline = new SlicedTimeline(
    {
      database,
      source,
      labelled,
      tellsErrors: true,
      baseline,
      versionBaselines: new Map(),
      calibrationOf: async () => calibration,
    },
    {
      start,
      length,
      timed: true,
      from,
      until: Number.POSITIVE_INFINITY,
      index: windowByTime(source, start, length),
    },
  );
  // These rows are not all of the traffic where other versions are left out.
  const traffic = {
    ...settings.serving.traffic,
    enabled: settings.serving.traffic.enabled && others.length === 0,
  };
  const judged = { ...settings, serving: { ...settings.serving, traffic } };
  for (let at = span.start; at < span.end; at += length) {
    await examine(timeline, { start: at, end: at + length }, judged);
    // Most windows come from memory, and hundreds in a row would hold up every request.
    await setImmediate();
  }
}
