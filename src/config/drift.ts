import { z } from "zod";
import { limitsInOrder } from "./checks.js";
import { limits } from "./values.js";

const featureSchema = z
  .strictObject({
    method: z
      .enum(["auto", "psi", "ks", "js", "kl", "wasserstein", "off"])
      .default("auto")
      .describe("The one distance that decides; `auto` is PSI, with KS for numbers."),
    warning: z.number().positive().optional().describe("In the method's own units; PSI's for `auto`."),
    critical: z.number().positive().optional().describe("Twice `warning` if unset."),
  })
  .check(limitsInOrder)
  .refine(
    ({ method, warning, critical }) => !["js", "kl", "wasserstein"].includes(method) || (warning ?? critical),
    "has a method without default limits. Give warning, critical or both.",
  );

export const driftSchema = z.strictObject({
  psi: limits(0.1, 0.2).describe("Limits on PSI, less its sampling bias."),
  ks: limits(0.15, 0.25).describe("Limits on the KS distance, less its sampling bias."),
  significance: z
    .number()
    .positive()
    .max(1)
    .default(0.001)
    .describe("The chance allowed, over all columns together, of flagging a window that has not changed."),
  bins: z.int().min(2).max(100).default(10).describe("How many bins a numeric column is compared in."),
  min_rows: z.int().min(0).default(400).describe("A window with fewer rows is widened over earlier ones."),
  features: z
    .record(z.string(), featureSchema)
    .default({})
    .describe("Method and limits for single columns. Limits set here apply whatever is usual."),
});

export type DriftConfig = z.output<typeof driftSchema>;
