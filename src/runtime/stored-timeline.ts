import type { Baselines } from "../baselines/baselines.js";
import { baselinesInForce } from "../baselines/promoted.js";
import { relearn } from "../baselines/relearn.js";
import { REPLAY_REACH, storedCalibration } from "../baselines/stored-calibration.js";
import type { Calibration } from "../calibration/calibration.js";
import { entry } from "../common/collections.js";
import type { Span } from "../common/time.js";
import { SECOND } from "../common/time.js";
import type { Timeline } from "../evaluation/timeline.js";
import type { Database } from "../store/db/database.js";
import { timeRange } from "../store/measure/summarise.js";
import { firstArrival, isOnlyImported, reachBack, writesIn } from "../store/repos/arrivals.js";
import { type Baseline, listBaselines } from "../store/repos/baselines.js";
import { versionsIn, writesByHour } from "../store/repos/events.js";
import { countUnjoined, sweepLabels } from "../store/repos/label-sweep.js";
import { eventsDuring, lastVersion } from "../store/repos/labels.js";
import { metricsBeside } from "../store/repos/metrics.js";
import { summariseSpan } from "../store/repos/summaries.js";
import { groupingsOf } from "../summary/groups.js";
import type { Profile } from "../summary/profile.js";
import { guessOutcomes, storedOutcomes } from "./stored-outcomes.js";

const LABEL_LEAD = 10 * SECOND;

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
  let beginning: Promise<{ firstSeen: number | undefined; onlyImported: boolean }> | undefined;
  const beginningBy = ({ end }: Span): NonNullable<typeof beginning> => {
    const since = end - REPLAY_REACH;
    beginning ??= firstArrival(database, model, since).then(async (first) => ({
      firstSeen: first?.at,
      onlyImported: first?.imported === true && (await isOnlyImported(database, model, since)),
    }));
    return beginning;
  };
  const calibrations = new Map<Baseline | undefined, Promise<Calibration>>();
  return {
    timed: true,
    start: 0,
    baselineOf,
    versionsIn: (window) => versionsIn(database, model, window),
    rowsByHour: (version, span) => writesByHour(database, model, version, span),
    lastVersion: (before) => lastVersion(database, model, before),
    async outcomesOf(version, window, settings) {
      // Imported labels are history, and must not page for it. A chart or a trial asks at a moment, and gets them.
      if (
        window.end > window.start &&
        (await beginningBy(window)).onlyImported &&
        (await writesIn(database, model, window)) === 0
      )
        return undefined;
      swept ??= sweepLabels(database, model);
      const labelled = await swept;
      const needsTask = labelled || groupingsOf(settings).length > 0;
      const known = (await baselineOf(version)).outcomes;
      if (known && known.plan.task.kind !== "none")
        return storedOutcomes(database, { model, version }, known, labelled);
      const baseline = needsTask
        ? await guessOutcomes(database, model, settings, window.end, { known, labelled })
        : undefined;
      return baseline && storedOutcomes(database, { model, version }, baseline, labelled);
    },
    reachBack: (version, window, rows, earliest) =>
      reachBack(database, { model, version }, window, rows, earliest),
    async calibrationOf(version, window, settings) {
      const [registration, from] = [inForce(version), (await beginningBy(window)).firstSeen];
      const othersIn = async (span: Span): Promise<string[]> =>
        (await versionsIn(database, model, span)).filter((each) => inForce(each) !== registration);
      const firstRow = async (span: Span): Promise<number | undefined> => {
        if (span.end <= span.start) return undefined;
        return (await timeRange(database, eventsDuring(model, span, await othersIn(span)).source))?.start;
      };
      const replay = async (calibration: Calibration, span: Span): Promise<void> => {
        const rows = {
          database,
          model,
          baseline: await baselineOf(version),
          others: await othersIn(span),
          from: from ?? span.start,
        };
        await relearn(calibration, rows, span, settings);
      };
      return entry(calibrations, registration, () =>
        storedCalibration({
          database,
          baselines,
          model,
          registration,
          settings,
          window,
          firstSeen: from,
          firstRow,
          replay,
        }),
      );
    },
    async feedOf(window, { metrics }) {
      const { firstSeen, onlyImported } = await beginningBy(window);
      swept ??= sweepLabels(database, model);
      // A label may be a moment ahead of its prediction.
      const settled = { start: window.start - LABEL_LEAD, end: window.end - LABEL_LEAD };
      return {
        arrivals: (await swept) ? await countUnjoined(database, model, settled) : undefined,
        from: onlyImported || firstSeen === undefined ? Number.POSITIVE_INFINITY : firstSeen,
        until: Number.POSITIVE_INFINITY,
        tellsErrors: true,
        ...(await metricsBeside(database, model, Object.keys(metrics), window)),
      };
    },
    summarise: async (version, span) =>
      summariseSpan(database, { model, version, plan: (await baselineOf(version)).plan }, span),
  };
}
