// What /openapi.json says of some answers. They may hold more keys than are listed here.
import { z } from "zod";
import { VERDICTS } from "../common/feedback-text.js";
import { HEALTHS } from "../views/health.js";

const values = z.array(z.number().nullable());
const statusRun = z
  .string()
  .describe("A letter for each bucket: o ok, w warning, c critical, n no data, - not evaluated.");

const usual = z
  .looseObject({
    metric: z.string().describe("An entry of the finding's `metrics`. It can differ between windows."),
    value: z.number(),
    low: z.number(),
    high: z.number(),
  })
  .describe("The number that decided the finding, and the range that the model's own history gives it.");

const details = z.looseObject({
  usual: usual.optional(),
  shape: z
    .enum(["break", "decay", "bad_day", "change"])
    .optional()
    .describe("What the trouble looks like. A `bad_day` pages nobody."),
  warming_up: z.literal(true).optional().describe("It rests on too little history to page or act on."),
  error: z.string().optional().describe("What the detector threw. The status is then `no_data`."),
});

const detailsRun = z.array(details.nullable()).optional();

const finding = details.extend({
  detector: z.string(),
  subject: z.string(),
  version: z.string().optional(),
  status: z.enum(["ok", "warning", "critical", "no_data"]),
  rows: z.number(),
  reason: z.string(),
  metrics: z.record(z.string(), z.number().nullable()),
});

const calibration = z
  .looseObject({
    warming_up: z.boolean().describe("While true, only an unmistakable break pages or acts."),
    windows: z.number().describe("The windows learned from, in the baseline and in production."),
    seconds_left: z.number().describe("How much more traffic it takes to end the warm-up."),
  })
  .describe("How much history a model's usual ranges rest on.");

const series = z.looseObject({
  detector: z.string(),
  subject: z.string(),
  version: z.string().nullable(),
  status: statusRun,
  metrics: z.record(z.string(), values),
  details: detailsRun.describe("For each bucket. Absent if none has any."),
});

const axis = z.looseObject({ from: z.string(), step_seconds: z.number(), buckets: z.number() });

const standing = z.looseObject({
  model: z.string(),
  health: z.enum(HEALTHS),
  calibration: calibration.nullable().describe("Null until the model has been evaluated."),
});

export const modelAnswer = standing.extend({ predictions: z.number(), findings: z.array(finding) });
export const modelsAnswer = z.looseObject({ models: z.array(modelAnswer) });
export const fleetAnswer = z.looseObject({ axis, models: z.array(standing) });

export const historyAnswer = z.looseObject({
  axis,
  features: z.array(
    z.looseObject({
      subject: z.string(),
      drift: statusRun,
      quality: statusRun,
      psi: values,
      drift_details: detailsRun.describe("For each bucket that is not ok."),
      quality_details: detailsRun.describe("For each bucket that is not ok."),
    }),
  ),
  series: z.array(series).describe("Traffic, errors and latency."),
  other_series: z.array(series).describe("The remaining checks that have a usual range."),
});

export const featureAnswer = z.looseObject({ axis, series: z.array(series), findings: z.array(finding) });

const feedback = z.looseObject({
  id: z.string(),
  model: z.string(),
  incident: z.string(),
  verdict: z.enum(VERDICTS),
  note: z.string(),
  actor: z.string(),
  at: z.string(),
  subjects: z.array(z.string()),
  from: z.string().describe("The start of the time that the verdict is about."),
  to: z.string(),
  undone_at: z.string().nullable(),
  undone_by: z.string().nullable(),
});

export const feedbackAnswer = z.union([
  feedback,
  z.looseObject({ id: z.string(), status: z.literal("queued") }).describe("With the status 202."),
]);
export const feedbackListAnswer = z.looseObject({
  feedback: z.array(feedback),
  next_cursor: z.string().nullable(),
});

export const NAMED_ANSWERS: [z.ZodType, string][] = [
  [usual, "UsualRange"],
  [finding, "Finding"],
  [series, "FindingSeries"],
  [calibration, "Calibration"],
  [feedback, "Feedback"],
];
