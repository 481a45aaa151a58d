import { z } from "zod";
import { settingsOf } from "../../baselines/baselines.js";
import { InputError } from "../../common/errors.js";
import { quoted } from "../../common/text.js";
import { DAY, floorTo, HOUR, MINUTE, SECOND, type Span, WEEK } from "../../common/time.js";
import { duration } from "../../config/values.js";
import { storedTimeline } from "../../runtime/stored-timeline.js";
import { readFleet } from "../../views/fleet.js";
import { performanceSeries } from "../../views/performance-series.js";
import { time } from "../fields.js";
import { Problem } from "../problem.js";
import { type Route, route } from "../route.js";

const MAX_WINDOWS = 200;
/** Without a `step`, the first of these that makes few enough windows is taken. */
const STEPS = [MINUTE, 10 * MINUTE, HOUR, 6 * HOUR, DAY];
const USUAL_WINDOWS = 60;

const query = z.object({
  from: time.optional().describe("Default: a week before `to`."),
  to: time.optional().describe("Default: now."),
  step: duration
    .refine((length) => length >= SECOND && length <= 366 * DAY, "must be between 1s and 366d")
    .optional()
    .describe("The length of each window, such as 1h. Windows are aligned to it in UTC."),
  version: z.string().optional().describe("Default: the one that served last."),
});

function windowsOf({ start, end }: Span, wanted: number | undefined): Span[] {
  if (start >= end) throw new InputError("from must be before to.");
  const step = wanted ?? STEPS.find((each) => end - start <= USUAL_WINDOWS * each) ?? WEEK;
  const first = floorTo(start, step);
  const length = Math.ceil((end - first) / step);
  if (length > MAX_WINDOWS)
    throw new InputError(
      `That makes ${length} windows, past the limit of ${MAX_WINDOWS}. Use a longer step.`,
    );
  return Array.from({ length }, (_, index) => ({
    start: first + index * step,
    end: first + (index + 1) * step,
  }));
}

export const performanceRoutes: Route[] = [
  route(
    {
      method: "get",
      path: "/v1/models/:model/performance",
      scope: "read",
      query,
      summary: "True and estimated performance by window, with the labels known by now",
    },
    async ({ store, config, baselines, param, query: { from, to, step, version }, now }) => {
      const model = param("model");
      const span = { start: from ?? Math.max(0, (to ?? now) - WEEK), end: to ?? now };
      const windows = windowsOf(span, step);
      const [known] = await readFleet(store.queries, config, now, model);
      if (!known) throw new Problem(404, `No model ${quoted(model)} is configured or has sent events.`);
      const settings = settingsOf(config, model);
      const timeline = await storedTimeline(store.queries, baselines, model);
      const served = version ?? (await timeline.lastVersion(span.end));
      const record = await timeline.outcomesOf(served, { start: now, end: now }, settings);
      const nothing = { task: null, baseline: null, overall: null, windows: [] };
      return {
        model,
        version: served,
        ...(record && record.baseline.plan.task.kind !== "none"
          ? await performanceSeries(record, windows, settings, { timeline, version: served })
          : nothing),
      };
    },
  ),
];
