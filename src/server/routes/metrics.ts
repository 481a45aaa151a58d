import { z } from "zod";
import { InputError } from "../../common/errors.js";
import { quoted } from "../../common/text.js";
import { DAY, formatDuration, iso } from "../../common/time.js";
import { duration } from "../../config/values.js";
import { isObject } from "../../ingest/event-schema.js";
import { toMap, toNumber } from "../../ingest/event-values.js";
import { LIMITS } from "../../ingest/limits.js";
import { metricHistory, savePostedMetrics } from "../../store/repos/metrics.js";
import { timeOrEpoch } from "../fields.js";
import { type Route, route } from "../route.js";

const MAX_STEPS = 10_000;
const DEFAULT_REACH = 7 * DAY;

const posting = z.strictObject({
  timestamp: timeOrEpoch
    .optional()
    .describe("When the values were measured; now by default. Makes a resend safe."),
  metrics: z.unknown().meta({ type: "object", description: "Numbers, by metric name." }),
});

const range = z.object({
  from: timeOrEpoch.optional().describe("By default, seven days before `to`."),
  to: timeOrEpoch.optional().describe("Not included. By default, now."),
  step: duration
    .refine((length) => length > 0, "is too short. Use at least 1s.")
    .prefault("1h")
    .describe("How much time each point covers."),
});

function finiteNumber(value: unknown, where: string): number {
  const number = toNumber(value, where);
  if (number === undefined) throw new InputError(`${where} must be a finite number`);
  return number;
}

export const metricRoutes: Route[] = [
  route(
    {
      method: "post",
      path: "/v1/models/:model/metrics",
      scope: "ingest",
      audited: false,
      body: posting,
      summary: "Store custom metrics from an offline job",
    },
    async ({ store, param, body: { timestamp, metrics }, now }) => {
      const model = param("model");
      if (model.length > LIMITS.nameLength)
        throw new InputError(`model ${quoted(model)} is longer than ${LIMITS.nameLength} characters`);
      if ((timestamp ?? now) > now + LIMITS.future)
        throw new InputError(`timestamp is more than ${formatDuration(LIMITS.future)} in the future`);
      const values = Object.entries((isObject(metrics) && toMap(metrics, "metrics", finiteNumber)) || {});
      if (values.length === 0) throw new InputError('metrics must be an object such as {"ndcg": 0.41}');
      await savePostedMetrics(store.ingest, model, timestamp ?? now, values);
      return { accepted: values.length };
    },
  ),
  route(
    {
      method: "get",
      path: "/v1/models/:model/metrics/:name",
      scope: "read",
      query: range,
      summary: "A custom metric's history",
    },
    async ({ store, param, query: { from, to, step }, now }) => {
      const end = to ?? now + 1;
      const start = from ?? Math.max(0, end - DEFAULT_REACH);
      if (start >= end) throw new InputError("from must be before to");
      if ((end - start) / step > MAX_STEPS)
        throw new InputError(`That is more than the limit of ${MAX_STEPS} points. Use a longer step.`);
      const metric = { model: param("model"), name: param("name") };
      const { overall, steps } = await metricHistory(store.queries, metric, { start, end }, step);
      const points = steps.map((each) => ({ ...each, start: iso(each.start), end: iso(each.start + step) }));
      return { ...metric, from: iso(start), to: iso(end), ...overall, points };
    },
  ),
];
