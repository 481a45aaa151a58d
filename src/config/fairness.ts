import { z } from "zod";
import { limits } from "./values.js";

export const LIMITED_METRICS = [
  "demographic_parity_difference",
  "demographic_parity_ratio",
  "equal_opportunity_difference",
  "equalized_odds_difference",
  "average_odds_difference",
  "accuracy_difference",
] as const;
export type LimitedMetric = (typeof LIMITED_METRICS)[number];

export const PRESETS = {
  four_fifths: { demographic_parity_ratio: 0.8 },
  five_points: { demographic_parity_difference: 0.05, equalized_odds_difference: 0.05 },
} as const;

const intersection = z
  .array(z.string().min(1))
  .refine(
    (names) => names.length > 1 && new Set(names).size === names.length,
    "needs two or more different columns, such as [sex, race].",
  );

export const fairnessSchema = z.strictObject({
  intersections: z
    .array(intersection)
    .default([])
    .describe("Columns whose combined groups are compared too."),
  min_group_rows: z
    .int()
    .min(1)
    .default(30)
    .describe("A rate that rests on fewer rows is shown, not judged."),
  widening: limits(0.05, 0.1).describe("Limits on how much wider a gap may be than in the baseline."),
  presets: z
    .array(z.enum(["four_fifths", "five_points"]))
    .default([])
    .describe("Ready-made limits: the four-fifths rule, and a gap of 0.05 in selection and error rates."),
  limits: z
    .partialRecord(z.enum(LIMITED_METRICS), z.number().min(0).max(1))
    .default({})
    .describe("The widest acceptable difference, or the lowest ratio. These win over presets."),
});

export type FairnessConfig = z.output<typeof fairnessSchema>;
