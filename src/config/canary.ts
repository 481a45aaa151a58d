import { z } from "zod";
import { duration } from "./values.js";

const step = z.strictObject({
  weight: z.number().gt(0).lt(1).describe("The canary's share of the traffic."),
  duration: duration.prefault("30m").describe("The least time at this weight."),
  min_rows: z.int().min(1).default(500).describe("The fewest rows that the canary serves at this weight."),
});

const margin = (size: number, meaning: string) => z.number().positive().default(size).describe(meaning);

export const canarySchema = z.strictObject({
  steps: z
    .array(step)
    .min(1)
    .prefault([{ weight: 0.05 }, { weight: 0.25 }, { weight: 0.5 }]),
  margins: z
    .strictObject({
      errors: margin(0.01, "A rise in the share of rows that fail."),
      latency: margin(0.25, "A rise in typical latency, as a share of the champion's."),
      accuracy: margin(0.02, "A fall in the share of right answers, or in a ranker's hit rate."),
      mae: margin(0.05, "A rise in a regression's error, as a share of the champion's."),
      metrics: margin(0.05, "A worsening of a custom metric, as a share of the champion's."),
    })
    .prefault({})
    .describe("How much worse than the champion a canary may be."),
  significance: z
    .number()
    .gt(0)
    .max(0.5)
    .default(0.05)
    .describe("The most that the chance of rolling back an equally good version may be."),
  require_labels: z.boolean().default(true).describe("Whether promotion waits for labels."),
  timeout: duration.prefault("3d").describe("How long a step may outlast its duration, undecided."),
  on_timeout: z.enum(["ask", "rollback"]).default("ask").describe("What then becomes of the canary."),
});
