import { z } from "zod";
import { DAY, SECOND } from "../common/time.js";
import { duration, filePath } from "./values.js";

const period = (fallback: string, description: string): z.ZodPrefault<typeof duration> =>
  duration
    .refine((time) => time >= DAY && time <= 3650 * DAY, "must be between 1d and 3650d.")
    .prefault(fallback)
    .describe(description);

const retentionSchema = z
  .strictObject({
    events: period("30d", "How long predictions are kept after they arrive."),
    labels: period("30d", "How long labels are kept after they arrive."),
    dead_letters: period("30d", "How long refused events are kept."),
    findings: period("90d", "How long findings and posted metrics are kept."),
    summaries: period("400d", "How long a summary is kept after the time that it covers."),
    incidents: period("730d", "How long alerts, incidents and actions are kept once closed."),
    deliveries: period("30d", "How long a notification is kept once sent or given up on."),
  })
  .superRefine((retention, context) => {
    for (const key of ["summaries", "incidents"] as const) {
      if (!(retention[key] < retention.events)) continue;
      const message = "is shorter than events, defaults included. Raise it, or lower events.";
      context.addIssue({ code: "custom", path: [key], message });
    }
  });

function holdsOnlyAnAddress(url: string): boolean {
  if (!URL.canParse(url)) return true;
  const { username, password, search } = new URL(url);
  return !(username || password || search);
}

const name = z.string().regex(/^\w[\w-]*$/, "may hold only letters, digits, _ and -.");

export const storageSchema = z
  .strictObject({
    path: filePath.default("./data").describe("The embedded store's folder. Unused when url is given."),
    url: z
      .url({ protocol: /^https?$/ })
      .refine(holdsOnlyAnAddress, "must hold no credentials or parameters. Use username and password.")
      .optional()
      .describe("A ClickHouse server's HTTP interface, in place of the embedded store."),
    username: z.string().min(1).default("default").describe("The ClickHouse user."),
    password: z.string().default("").describe("That user's password."),
    database: name.default("driftwarden").describe("The database, which is created if it is absent."),
    tls: z
      .strictObject({ ca: filePath.describe("A PEM file of the authorities to trust for the server.") })
      .optional(),
    cluster: name.optional().describe("The cluster on which tables are replicated and sharded."),
    timeout: duration
      .refine((time) => time >= SECOND && time <= DAY, "must be between 1s and 1d.")
      .prefault("5m")
      .describe("The longest that a statement may take on a server that is alive."),
    min_free_mb: z
      .int()
      .min(0)
      .max(2 ** 30)
      .default(256)
      .describe("Events are refused while the disk has less free than this, which leaves room for alerts."),
    retention: retentionSchema.prefault({}),
  })
  .superRefine(({ url, password, cluster, tls }, context) => {
    const report = (key: string, message: string): void =>
      context.addIssue({ code: "custom", path: [key], message });
    if (tls && !/^https:/i.test(url ?? "")) report("tls", "needs a url that begins with https://.");
    for (const [key, value] of Object.entries({ password, cluster })) {
      if (value && url === undefined) report(key, "is for a ClickHouse server. Give its url too.");
    }
  });

export type StorageConfig = z.output<typeof storageSchema>;
export type Retention = StorageConfig["retention"];
