import { z } from "zod";
import { parseTimestamp } from "../ingest/timestamp.js";

/** The store's clock ends in 2299. */
const LATEST = Date.UTC(2299, 0);

function toTime(latest: number, message: string) {
  return (written: string | number, context: z.RefinementCtx): number => {
    const parsed = parseTimestamp(written);
    if (parsed !== null && parsed < latest) return parsed;
    context.addIssue({ code: "custom", message });
    return z.NEVER;
  };
}

/** A time in a request; epoch milliseconds once checked. */
export const time = z
  .string()
  .transform(toTime(Number.POSITIVE_INFINITY, "expected an ISO 8601 time"))
  .describe("ISO 8601; UTC unless it names a zone.");

/** One that a job may give as a number, and that the store must be able to hold. */
export const timeOrEpoch = z
  .union([z.string(), z.number()])
  .transform(toTime(LATEST, "is not an ISO 8601 time, or epoch seconds or milliseconds"));
