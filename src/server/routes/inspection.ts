import { z } from "zod";
import { settingsOf } from "../../baselines/baselines.js";
import { InputError } from "../../common/errors.js";
import { floorTo, SECOND, type Span } from "../../common/time.js";
import { storedTimeline } from "../../runtime/stored-timeline.js";
import { windowAt } from "../../store/repos/finding-history.js";
import { readComparison } from "../../views/comparison.js";
import { readSample } from "../../views/sample-rows.js";
import { time } from "../fields.js";
import { type Route, route } from "../route.js";
import { knownModel } from "./model-history.js";

const sampleQuery = z.object({
  detector: z.string().optional().describe("The finding's."),
  subject: z.string().optional().describe("The finding's."),
  version: z.string().optional().describe("Default: the busiest."),
  at: time.optional().describe("The rows are from the judged window that holds this time. Default: now."),
  limit: z.coerce.number().int().min(1).max(100).default(20),
});

const version = z.string().optional().describe("Default: all.");
const comparisonQuery = z.object({
  a_from: time,
  a_to: time,
  a_version: version,
  b_from: time,
  b_to: time,
  b_version: version,
});

function wholeSeconds(side: string, from: number, to: number, now: number): Span {
  const span = { start: floorTo(from, SECOND), end: floorTo(Math.min(to, now + SECOND), SECOND) };
  if (span.start >= span.end)
    throw new InputError(`${side}_from must be before ${side}_to, and in the past.`);
  return span;
}

export const inspectionRoutes: Route[] = [
  route(
    {
      method: "get",
      path: "/v1/models/:model/sample",
      summary: "A few of the rows behind a finding",
      scope: "read",
      query: sampleQuery,
    },
    async (call) => {
      const { store, baselines, config, now } = call;
      const { detector, subject, at = now, limit } = call.query;
      const model = await knownModel(call);
      const settings = settingsOf(config, model);
      const { window } = settings;
      const end = floorTo(Math.min(at, now), SECOND) + SECOND;
      const span = (await windowAt(store.charts, model, at)) ?? { start: Math.max(0, end - window), end };
      const timeline = await storedTimeline(store.charts, baselines, model);
      const version = call.query.version ?? (await timeline.versionsIn(span))[0] ?? "";
      return readSample(store.charts, timeline, {
        model,
        version,
        span,
        limit,
        detector,
        subject,
        settings,
        traceLink: config.tracing.link,
      });
    },
  ),
  route(
    {
      method: "get",
      path: "/v1/models/:model/compare",
      summary: "Two periods or versions side by side",
      scope: "read",
      query: comparisonQuery,
    },
    async (call) => {
      const { store, baselines, config, query, now } = call;
      const a = { span: wholeSeconds("a", query.a_from, query.a_to, now), version: query.a_version };
      const b = { span: wholeSeconds("b", query.b_from, query.b_to, now), version: query.b_version };
      const model = await knownModel(call);
      const timeline = await storedTimeline(store.charts, baselines, model);
      return readComparison(store.charts, timeline, {
        model,
        settings: settingsOf(config, model),
        sides: [a, b],
      });
    },
  ),
];
