import { z } from "zod";
import { parseDuration } from "../common/time.js";

export const severity = z.enum(["warning", "critical"]);

/** Written as `5m`; milliseconds once loaded. */
export const duration = z.string().transform((text, context) => {
  const parsed = parseDuration(text);
  if (parsed === null)
    context.addIssue({ code: "custom", message: "expected a duration such as 30s, 5m, 1h or 7d" });
  return parsed ?? z.NEVER;
});
