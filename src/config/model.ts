import { z } from "zod";
import { SECOND } from "../common/time.js";
import { alertSchema, webUrl } from "./alerting.js";
import { batchSchema } from "./batch.js";
import { canarySchema } from "./canary.js";
import { attributionsSchema, correlationSchema, embeddingsSchema, segmentsSchema } from "./causes.js";
import { rolesAgree, validCron } from "./checks.js";
import { driftSchema } from "./drift.js";
import { fairnessSchema } from "./fairness.js";
import { freshnessSchema } from "./freshness.js";
import { metricSchema } from "./metrics.js";
import { mlflowSchema, SIGNATURE_METRIC } from "./mlflow.js";
import { performanceSchema } from "./performance.js";
import { privacySchema } from "./privacy.js";
import { qualitySchema } from "./quality.js";
import { readSchema } from "./read.js";
import { responderSchema } from "./responder.js";
import { rulesSchema } from "./rules.js";
import { servingSchema } from "./serving.js";
import { sourcesSchema } from "./sources.js";
import { duration, filePath, timeZone } from "./values.js";

const column = (meaning: string) => z.string().optional().describe(meaning);
const columnList = (meaning: string) => z.array(z.string()).default([]).describe(meaning);

export const columnsSchema = z.strictObject({
  timestamp: column("When each row was predicted."),
  id: column("Identifies a row; labels are joined on it."),
  version: column("The model version that served each row."),
  prediction: column("The model's answer; or `PREFIX*`, for a column for each of its outputs."),
  score: column(
    "The positive class's probability; or `PREFIX*`, for a column for each class; or `p#`, for quantiles such as `p10`.",
  ),
  label: column("The true answer."),
  latency: column("Serving time in milliseconds."),
  error: column("What went wrong in serving each row; empty, 0, false and ok mean nothing did."),
  weight: column("How many rows each one stands for, where only a sample is logged."),
  series: column("Which series a forecast is for."),
  target_time: column("The time that a forecast is for. Its actual is joined on this and the series."),
  horizon: column("How many steps ahead a forecast is; told from its two times if unset."),
  protected: columnList("Attributes to check fairness across. They are features too."),
  segments: columnList("Columns whose groups are monitored on their own. They are features too."),
  embeddings: columnList("Columns that hold vectors. Lists of numbers of one length are recognised anyway."),
  attributions: z
    .string()
    .min(1)
    .optional()
    .describe("What the names of attribution columns begin with; `attributions.` if unset."),
  categorical: columnList("Columns to treat as categories even if they hold numbers."),
  numeric: columnList("Columns to treat as numbers even if some values are text."),
  counters: columnList("Columns that only grow. Those that plainly do are recognised anyway."),
  ignore: columnList("Columns to leave out."),
});

const modelKeys = z.strictObject({
  baseline: filePath.optional().describe("The training rows: a file, a folder, a glob or an S3 address."),
  versions: z
    .record(z.string(), z.strictObject({ baseline: filePath.describe("This version's own training file.") }))
    .default({}),
  mlflow: mlflowSchema
    .optional()
    .describe("A registered model whose promoted version gives the baseline and signature."),
  sources: sourcesSchema.prefault({}).describe("Tables and folders that rows are read from."),
  read: readSchema
    .prefault({})
    .describe("How to read this model's files, where their content leaves it open."),
  columns: columnsSchema
    .check(rolesAgree)
    .prefault({})
    .describe("Roles of the baseline's columns. Every other one is a feature."),
  schedule: z
    .string()
    .check(validCron)
    .default("* * * * *")
    .describe("Cron, in UTC; a sixth, leading field gives seconds."),
  window: duration
    .refine((length) => length >= SECOND, "is too short. Use at least 1s.")
    .prefault("1h")
    .describe("Each run looks at this much trailing traffic."),
  batch: batchSchema.optional().describe("For a model that runs on a schedule. Each run is then the window."),
  delay: duration.prefault("0s").describe("How far behind now the window ends."),
  time_zone: timeZone.optional().describe("Where its users' days and weeks are counted; UTC if unset."),
  sensitivity: z
    .number()
    .min(0.25)
    .max(4)
    .default(1)
    .describe("Divides the width of every usual range: 2 flags more, and 0.5 flags less."),
  warm_up: duration
    .prefault("7d")
    .describe("How much history the model needs before all of its findings can page or act."),
  catch_up: z.int().min(0).default(24).describe("The most missed windows to evaluate after downtime."),
  drift: driftSchema.prefault({}),
  performance: performanceSchema.prefault({}),
  fairness: fairnessSchema.prefault({}),
  quality: qualitySchema.prefault({}),
  segments: segmentsSchema.prefault({}),
  embeddings: embeddingsSchema.prefault({}),
  attributions: attributionsSchema.prefault({}),
  correlation: correlationSchema.prefault({}),
  rules: rulesSchema.default({}).describe("Your own conditions on each row, by name."),
  serving: servingSchema.prefault({}),
  freshness: z
    .record(z.string(), freshnessSchema)
    .default({})
    .describe("How old a feature's value may be, by the feature's name."),
  metrics: z.record(z.string(), metricSchema).default({}).describe("Custom metrics to judge, by name."),
  alert: alertSchema.prefault({}),
  team: z.string().min(1).optional().describe("Who owns the model, for routes."),
  runbook: webUrl
    .optional()
    .describe("Linked from every message about the model, in place of the service's own runbook."),
  privacy: privacySchema.prefault({}).describe("Columns to drop or hash before storage."),
  responder: responderSchema.prefault({}),
  canary: canarySchema.prefault({}),
});

/** A run is looked at once, so the next good one resolves an alert. */
export function withBatchWindow(model: z.output<typeof modelKeys>): z.output<typeof modelKeys> {
  const { batch, alert } = model;
  return batch?.window
    ? { ...model, window: batch.window, delay: 0, alert: { ...alert, resolve_after: 0 } }
    : model;
}

/** A model with a signature alerts when over 1% of its events do not fit, unless it sets a limit of its own. */
function withSignatureMetric(model: z.output<typeof modelKeys>): z.output<typeof modelKeys> {
  if (!model.mlflow) return model;
  const limits = metricSchema.parse({ direction: "lower_is_better", threshold: 0.01 });
  return { ...model, metrics: { [SIGNATURE_METRIC]: limits, ...model.metrics } };
}

export const modelSchema = modelKeys
  .refine(({ baseline, sources }) => baseline === undefined || sources.baseline === undefined, {
    path: ["baseline"],
    message: "is also given under sources. Keep one of them.",
  })
  .overwrite(withBatchWindow)
  .overwrite(withSignatureMetric);

export type ColumnRoles = z.output<typeof columnsSchema>;
export type ModelConfig = z.output<typeof modelSchema>;

export const DEFAULT_MODEL: ModelConfig = modelSchema.parse({});
