import { z } from "zod";
import { duration } from "./values.js";

export const metricSchema = z
  .strictObject({
    direction: z.enum(["higher_is_better", "lower_is_better"]).describe("Which way is good."),
    threshold: z
      .number()
      .optional()
      .describe("A value worse than this is a warning. Unset, the metric is judged against its own history."),
    critical: z.number().optional().describe("A value worse than this is critical."),
    max_age: duration.prefault("2d").describe("How long a posted value stays in force."),
  })
  .refine(
    ({ direction, threshold, critical = threshold }) =>
      threshold === undefined ||
      critical === undefined ||
      (direction === "higher_is_better" ? critical <= threshold : critical >= threshold),
    { path: ["critical"], message: "is better than the threshold. Swap the two, or change the direction." },
  );

export type MetricConfig = z.output<typeof metricSchema>;
