import type { Baselines } from "../baselines/baselines.js";
import { baselinesInForce } from "../baselines/promoted.js";
import { pastCalibration } from "../baselines/stored-calibration.js";
import { entry } from "../common/collections.js";
import { floorTo, type Span } from "../common/time.js";
import type { ModelConfig } from "../config/model.js";
import { WIDEST } from "../evaluation/outcome-evidence.js";
import { SlicedTimeline } from "../evaluation/sliced-timeline.js";
import type { Database } from "../store/db/database.js";
import { timeRange } from "../store/measure/summarise.js";
import { firstArrival } from "../store/repos/arrivals.js";
import { type Baseline, listBaselines } from "../store/repos/baselines.js";
import { versionsIn } from "../store/repos/events.js";
import { eventsDuring, hasLabels } from "../store/repos/labels.js";
import { windowByTime } from "../store/sources/slicing.js";
import type { Profile } from "../summary/profile.js";

export interface PastSource {
  database: Database;
  baselines: Baselines;
  model: string;
  settings: ModelConfig;
}

/** A span of stored events in slices, with the calibrations as they stood at its start. `save` stores what they learn. */
export async function pastTimeline(
  past: PastSource,
  span: Span,
  length: number,
): Promise<{ timeline: SlicedTimeline; save(): Promise<void> }> {
  const { database, baselines, model, settings } = past;
  const reached = {
    start: Math.max(0, span.start - Math.max(WIDEST, settings.performance.horizon)),
    end: span.end,
  };
  const { source, joined } = eventsDuring(model, reached);
  const range = (await timeRange(database, source)) ?? { start: span.end, end: span.end };
  const goesOn = (await firstArrival(database, model, span.end)) !== undefined;

  const inForce = await baselinesInForce(database, model, await listBaselines(database, model));
  const profiles = new Map<Baseline | undefined, Profile>();
  const versions = await versionsIn(database, model, reached);
  for (const registration of new Set(["", ...versions].map(inForce)))
    profiles.set(
      registration,
      registration ? await baselines.profile(database, registration) : baselines.blankProfile(model),
    );
  const profileOf = (version: string): Profile => profiles.get(inForce(version)) as Profile;
  const apart = versions.filter((version) => inForce(version) !== inForce(""));

  const calibrations = new Map<Profile, ReturnType<typeof pastCalibration>>();
  const load = (profile: Profile): ReturnType<typeof pastCalibration> =>
    pastCalibration(
      { ...past, registration: [...profiles].find(([, each]) => each === profile)?.[0] },
      span.start,
    );
  const start = floorTo(Math.min(range.start, span.start), length);
  const timeline = new SlicedTimeline(
    {
      database,
      source,
      labelled: (await hasLabels(database, joined)) ? joined : undefined,
      tellsErrors: true,
      baseline: profileOf(""),
      versionBaselines: new Map(apart.map((version) => [version, profileOf(version)])),
      calibrationOf: async (profile) => (await entry(calibrations, profile, () => load(profile))).calibration,
    },
    {
      start,
      length,
      timed: true,
      from: range.start,
      until: goesOn ? Number.POSITIVE_INFINITY : range.end,
      index: windowByTime(source, start, length),
    },
  );
  return {
    timeline,
    async save() {
      for (const calibration of calibrations.values()) await (await calibration).save();
    },
  };
}
