import { z } from "zod";
import { duration, limits } from "./values.js";

const objective = z.number().positive().optional().describe("The limit on this percentile.");

export const servingSchema = z.strictObject({
  latency: z
    .strictObject({
      ratio: limits(2, 4).describe("Limits on p50, p95 and p99, as multiples of their usual values."),
      objective: z
        .strictObject({ p50: objective, p95: objective, p99: objective })
        .prefault({})
        .describe("Fixed limits in milliseconds. Passing one is critical."),
      trend: z.number().gt(1).default(1.3).describe("Warn when a steady climb multiplies p50 by this much."),
    })
    .prefault({}),
  errors: limits(0.01, 0.05).describe("Limits on the share of rows that failed."),
  traffic: z
    .strictObject({
      enabled: z.boolean().default(true).describe("Turn off for a model that is called irregularly."),
      drop: z.number().gt(0).lt(1).default(0.5).describe("Warn at this share of the expected rows."),
      surge: z.number().gt(1).default(2).describe("Warn at this multiple of the expected rows."),
      settle_after: duration.prefault("1d").describe("A new level that lasts this long becomes the norm."),
    })
    .prefault({}),
  confidence: limits(0.05, 0.1).describe("Limits on the fall in the top class's mean probability."),
});
