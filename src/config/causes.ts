import { z } from "zod";
import { limits } from "./values.js";

export const segmentsSchema = z.strictObject({
  psi: limits(0.2, 0.4).describe("Limits on a column's PSI within one group, less its sampling bias."),
  broken: limits(0.1, 0.25).describe(
    "Limits on the extra share of a group that is missing or a placeholder.",
  ),
});

export const embeddingsSchema = z.strictObject({
  shift: limits(0.15, 0.3).describe("Limits on the mean vector's move, as a share of the baseline's spread."),
  spread: limits(0.15, 0.3).describe("Limits on the relative change in distance from the baseline's centre."),
  novel: limits(0.05, 0.15).describe("Limits on the extra share of vectors that are unlike the baseline's."),
  broken: limits(0.01, 0.04).describe("Limits on the extra share that is missing or of the wrong length."),
});

export const attributionsSchema = z.strictObject({
  share: limits(0.1, 0.2).describe("Limits on the change in a feature's share of the attributions."),
});

export const correlationSchema = z.strictObject({
  change: limits(0.25, 0.45).describe("Limits on the change in a pair's rank correlation."),
  pairs: z.int().min(0).max(200).default(30).describe("The most pairs to watch; 0 turns the detector off."),
});
