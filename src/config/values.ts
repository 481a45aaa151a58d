import { z } from "zod";
import { parseDuration } from "../common/time.js";
import { isTimeZone } from "../common/time-zone.js";
import { limitsInOrder } from "./checks.js";

export const severity = z.enum(["warning", "critical"]);

/** Written as `5m`; milliseconds once loaded. */
export const duration = z.string().transform((text, context) => {
  const parsed = parseDuration(text);
  if (parsed === null)
    context.addIssue({ code: "custom", message: "expected a duration such as 30s, 5m, 1h or 7d" });
  return parsed ?? z.NEVER;
});

export const timeZone = z
  .string()
  .refine(isTimeZone, "is not a time zone. Use an IANA name, such as America/New_York.");

export const FILE_PATH_MARK = "x-file-path";

/** A file or folder. The loader makes it absolute, from the config file's folder; URLs stay as they are. */
export const filePath = z
  .string()
  .min(1, "is empty. Give a path, or remove the key.")
  .meta({ [FILE_PATH_MARK]: true });

export const webhookSecret = z
  .string()
  .regex(
    /^(whsec_)?(?=.)([A-Za-z\d+/]{4})*([A-Za-z\d+/]{2}==|[A-Za-z\d+/]{3}=)?$/,
    'is not base64 after "whsec_". Make one with: echo whsec_$(openssl rand -base64 32)',
  )
  .describe("A Standard Webhooks signing secret, `whsec_` and base64.");

/** A warning and a critical limit, where higher is worse. Once loaded, it says whether the user wrote either. */
export const limits = (warning: number, critical: number) =>
  z
    .strictObject({
      warning: z.number().positive().optional().meta({ default: warning }),
      critical: z.number().positive().optional().meta({ default: critical }),
    })
    .transform((given) => ({
      warning: given.warning ?? warning,
      critical: given.critical ?? critical,
      ...((given.warning ?? given.critical) !== undefined && { written: true }),
    }))
    .check(limitsInOrder)
    .prefault({});

export type Limits = z.output<ReturnType<typeof limits>>;
