import { listBaselines } from "../store/baselines.js";
import type { Database } from "../store/database.js";
import { versionsIn, writesByHour } from "../store/events.js";
import { loadHistory } from "../store/history.js";
import { sweepLabels } from "../store/label-sweep.js";
import { lastVersion } from "../store/labels.js";
import { metricsBeside } from "../store/metrics.js";
import { summariseSpan } from "../store/windows.js";
import { groupingsOf } from "../summary/groups.js";
import type { Profile } from "../summary/profile.js";
import type { Baselines } from "./baselines.js";
import { baselinesInForce } from "./promoted-baseline.js";
import { guessOutcomes, storedOutcomes } from "./stored-outcomes.js";
import type { Timeline } from "./timeline.js";

/** A model's events in the store. */
export async function storedTimeline(
  database: Database,
  baselines: Baselines,
  model: string,
): Promise<Timeline> {
  const inForce = await baselinesInForce(database, model, await listBaselines(database, model));
  const baselineOf = async (version: string): Promise<Profile> => {
    const registration = inForce(version);
    return registration ? baselines.profile(database, registration) : baselines.blankProfile(model);
  };
  let swept: Promise<boolean> | undefined;
  return {
    timed: true,
    start: 0,
    baselineOf,
    versionsIn: (window) => versionsIn(database, model, window),
    rowsByHour: (version, span) => writesByHour(database, model, version, span),
    lastVersion: (before) => lastVersion(database, model, before),
    async outcomesOf(version, window, settings) {
      swept ??= sweepLabels(database, model);
      const labelled = await swept;
      const needsTask = labelled || groupingsOf(settings).length > 0;
      const baseline =
        (await baselineOf(version)).outcomes ??
        (needsTask ? await guessOutcomes(database, model, settings, window.end, labelled) : undefined);
      return baseline && storedOutcomes(database, { model, version }, baseline, labelled);
    },
    historyOf: (window) => loadHistory(database, model, window),
    feedOf: async (window, { metrics }) => ({
      until: Number.POSITIVE_INFINITY,
      tellsErrors: true,
      ...(await metricsBeside(database, model, Object.keys(metrics), window)),
    }),
    summarise: async (version, span) =>
      summariseSpan(database, { model, version, plan: (await baselineOf(version)).plan }, span),
  };
}
