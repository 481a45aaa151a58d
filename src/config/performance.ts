import { z } from "zod";
import { DAY } from "../common/time.js";
import { duration, limits } from "./values.js";

export const METRICS = [
  ...(["accuracy", "precision", "recall", "f1", "roc_auc", "log_loss"] as const),
  ...([
    "pr_auc",
    "brier",
    "business_value",
    "mae",
    "rmse",
    "r2",
    "wape",
    "mase",
    "ndcg",
    "mrr",
    "hit_rate",
  ] as const),
];
export type Metric = (typeof METRICS)[number];

const days = (least: number, most: number): typeof duration =>
  duration.refine(
    (length) => length >= least * DAY && length <= most * DAY,
    `must be between ${least}d and ${most}d.`,
  );

export const performanceSchema = z.strictObject({
  task: z
    .enum(["auto", "binary", "multiclass", "multilabel", "regression", "ranking"])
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
  classes: z
    .array(z.union([z.string().min(1), z.number(), z.boolean()]).transform(String))
    .optional()
    .describe("The class at each place of a list of probabilities; told from the baseline if unset."),
  value: z
    .record(z.string(), z.record(z.string(), z.number()))
    .optional()
    .describe("What a row is worth, by its label and then its predicted class. Other pairs are worth 0."),
  k: z
    .int()
    .min(1)
    .max(1000)
    .optional()
    .describe("How many of a ranker's first items are judged; up to 10 if unset."),
  unclicked: z
    .enum(["auto", "miss", "unknown"])
    .default("auto")
    .describe(
      "What a ranked list without a label is. `auto` is `miss` where nearly every label is in its list.",
    ),
  catalogue_size: z.int().min(1).optional().describe("How many items a ranker has; the baseline's if unset."),
  season: z
    .int()
    .min(1)
    .default(1)
    .describe("MASE's naive forecast repeats the actual of so many steps before."),
  label_drift: z
    .boolean()
    .optional()
    .describe("Whether the labels' own mix is judged. Unset, it is when the baseline has no predictions."),
  metrics: z
    .array(z.enum(METRICS))
    .default([
      "accuracy",
      "precision",
      "recall",
      "f1",
      "roc_auc",
      "mae",
      "rmse",
      "business_value",
      "ndcg",
      "mrr",
      "hit_rate",
    ])
    .describe("The metrics whose change from the baseline is judged. All are reported."),
  drop: limits(0.03, 0.05).describe("Limits on the fall of a metric for which higher is better."),
  error_rise: limits(0.1, 0.2).describe(
    "Limits on the rise of an error, or the fall of business value or a ranking metric, as a share.",
  ),
  floors: z
    .partialRecord(z.enum(METRICS), z.number())
    .default({})
    .describe("The worst acceptable value of a metric; for an error, the highest."),
  min_labels: z.int().min(1).default(400).describe("A window with fewer labels takes in earlier ones."),
  horizon: days(0, 400).prefault("30d").describe("How far back labelled predictions are looked for."),
  decline: z
    .strictObject({
      over: days(4, 90).prefault("7d").describe("The days through which a trend is drawn."),
      drop: limits(0.03, 0.05).describe("Limits on the fall of accuracy along that trend."),
    })
    .prefault({}),
  estimate: z.boolean().default(true).describe("Whether to estimate performance without labels."),
});

export type PerformanceConfig = z.output<typeof performanceSchema>;
