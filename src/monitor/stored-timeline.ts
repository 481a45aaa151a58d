import { listBaselines } from "../store/baselines.js";
import type { Database } from "../store/database.js";
import { versionsIn } from "../store/events.js";
import { loadHistory } from "../store/history.js";
import { metricsBeside } from "../store/metrics.js";
import { summariseSpan } from "../store/windows.js";
import type { Profile } from "../summary/profile.js";
import { type Baselines, baselineFor } from "./baselines.js";
import type { Timeline } from "./timeline.js";

/** A model's events in the store. */
export async function storedTimeline(
  database: Database,
  baselines: Baselines,
  model: string,
): Promise<Timeline> {
  const registered = await listBaselines(database, model);
  const baselineOf = async (version: string): Promise<Profile> => {
    const registration = baselineFor(registered, version);
    return registration ? baselines.profile(database, registration) : baselines.blankProfile(model);
  };
  return {
    timed: true,
    start: 0,
    baselineOf,
    versionsIn: (window) => versionsIn(database, model, window),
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
