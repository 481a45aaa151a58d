import { z } from "zod";
import { DAY } from "../common/time.js";
import { duration, limits } from "./values.js";

export const METRICS = [
  ...(["accuracy", "precision", "recall", "f1", "roc_auc", "log_loss"] as const),
  ...(["mae", "rmse", "r2"] as const),
];
export type Metric = (typeof METRICS)[number];

const days = (least: number, most: number): typeof duration =>
  duration.refine(
    (length) => length >= least * DAY && length <= most * DAY,
    `must be between ${least}d and ${most}d.`,
  );

export const performanceSchema = z.strictObject({
  task: z
    .enum(["auto", "binary", "multiclass", "regression"])
    .default("auto")
    .describe("What the model does; `auto` tells from its predictions and labels."),
  positive_class: z
    .union([z.string().min(1), z.number(), z.boolean()])
    .optional()
    .describe("The class that precision, recall and the score are about."),
  threshold: z
    .number()
    .optional()
    .describe("A score without a predicted class predicts the positive one from here up. Default: 0.5."),
  metrics: z
    .array(z.enum(METRICS))
    .default(["accuracy", "precision", "recall", "f1", "roc_auc", "mae", "rmse"])
    .describe("The metrics whose change from the baseline is judged. All are reported."),
  drop: limits(0.03, 0.05).describe("Limits on the fall of a metric for which higher is better."),
  error_rise: limits(0.1, 0.2).describe("Limits on the rise of mae, rmse or log_loss, as a share of itself."),
  floors: z
    .partialRecord(z.enum(METRICS), z.number())
    .default({})
    .describe("The worst acceptable value of a metric; for mae, rmse and log_loss, the highest."),
  min_labels: z.int().min(1).default(400).describe("A window with fewer labels takes in earlier ones."),
  horizon: days(0, 400).prefault("30d").describe("How far back labelled predictions are looked for."),
  decline: z
    .strictObject({
      over: days(4, 90).prefault("7d").describe("The days through which a trend is drawn."),
      drop: limits(0.03, 0.05).describe("Limits on the fall of accuracy along that trend."),
    })
    .prefault({}),
  estimate: z
    .boolean()
    .default(true)
    .describe("Whether to estimate performance from scores, without labels."),
});

export type PerformanceConfig = z.output<typeof performanceSchema>;
