import { z } from "zod";
import { duration } from "./values.js";

export const freshnessSchema = z.strictObject({
  timestamp: z.string().min(1).describe("The column that says when the feature's value was computed."),
  max_age: duration.describe("A value that is older than this at prediction is stale."),
  tolerate: z.number().min(0).max(1).default(0.05).describe("The share of rows that may be stale."),
  severity: z.enum(["warning", "critical"]).default("critical").describe("What more stale rows are."),
});
