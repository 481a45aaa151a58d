import { z } from "zod";
import { limitsInOrder } from "./checks.js";

export const FAULTS = [
  "missing",
  "infinite",
  "wrong_type",
  "unseen",
  "renamed",
  "out_of_range",
  "spike",
  "stuck",
  "unit_change",
  "vanished",
  "appeared",
  "new_values",
  "step",
] as const;

export type FaultKind = (typeof FAULTS)[number];

const share = z.number().positive().max(1).optional();

const limitKeys = {
  warning: share.describe(
    "The share of rows, beyond the baseline's, that a fault must touch; 0.01 if unset.",
  ),
  critical: share.describe("The same for a critical finding; 0.04, or four times `warning`, if unset."),
  allow: z.array(z.enum(FAULTS)).default([]).describe("Kinds of fault that are not reported."),
};

export const qualitySchema = z
  .strictObject({
    ...limitKeys,
    features: z
      .record(z.string(), z.strictObject(limitKeys).check(limitsInOrder))
      .default({})
      .describe("Limits for single columns, and further faults to allow in them."),
  })
  .check(limitsInOrder);

export type QualityConfig = z.output<typeof qualitySchema>;
