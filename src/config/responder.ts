import { z } from "zod";
import { webhookSecret } from "./values.js";

const webhookRetrain = z.strictObject({
  type: z.literal("webhook"),
  url: z.url({ protocol: /^https?$/ }).describe("Where a request to retrain is posted."),
  secret: webhookSecret.optional(),
  headers: z.record(z.string(), z.string()).default({}).describe("Extra request headers."),
});

export const responderSchema = z.strictObject({
  mode: z
    .enum(["off", "suggest", "auto"])
    .default("suggest")
    .describe("Whether actions are left out, only proposed, or taken."),
  fallback_version: z.string().min(1).optional().describe("The model version to fall back to."),
  retrain: z.discriminatedUnion("type", [webhookRetrain]).optional().describe("How retraining is started."),
});
