import { z } from "zod";
import { parseTimestamp } from "../ingest/timestamp.js";

/** A time in a request; epoch milliseconds once checked. */
export const time = z
  .string()
  .transform((text, context) => {
    const parsed = parseTimestamp(text);
    if (parsed === null) context.addIssue({ code: "custom", message: "expected an ISO 8601 time" });
    return parsed ?? z.NEVER;
  })
  .describe("ISO 8601; UTC unless it names a zone.");
