import { z } from "zod";
import { webhookSecret } from "./values.js";

const webhookRetrain = z.strictObject({
  type: z.literal("webhook"),
  url: z.url({ protocol: /^https?$/ }).describe("Where a request to retrain is posted."),
  secret: webhookSecret.optional(),
  headers: z.record(z.string(), z.string()).default({}).describe("Extra request headers."),
});

/** The keys of `responder` that say where actions are carried out. */
export const actionTargets = {
  retrain: z.discriminatedUnion("type", [webhookRetrain]).optional().describe("How retraining is started."),
};
