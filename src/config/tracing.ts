import { z } from "zod";
import { webUrl } from "./alerting.js";

export const tracingSchema = z.strictObject({
  endpoint: webUrl
    .optional()
    .describe("Where the service's own traces go, such as http://collector:4318/v1/traces."),
  headers: z.record(z.string(), z.string()).default({}).describe("Sent with them."),
  sample: z
    .number()
    .min(0)
    .max(1)
    .default(1)
    .describe("The share of its requests and evaluations that are traced."),
  link: z
    .string()
    .regex(/^https?:\/\/\S*\{trace_id\}\S*$/, "must be an http or https address that holds {trace_id}.")
    .optional()
    .describe("Where a sample row's trace is shown, with `{trace_id}` in place of its id."),
});

export type TracingConfig = z.output<typeof tracingSchema>;
