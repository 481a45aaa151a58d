import { z } from "zod";
import { duration, severity } from "./values.js";

export const webUrl = z.url({ protocol: /^https?$/ });

const only = (meaning: string) => z.array(z.string()).min(1).optional().describe(meaning);

export const routeSchema = z.strictObject({
  min_severity: severity.default("warning").describe("The least severe alert that takes this route."),
  models: only("Only alerts of these models."),
  detectors: only("Only alerts from these detectors."),
  teams: only("Only alerts of models whose `team` is one of these."),
  to: z.array(z.string()).min(1).describe("Names of channels."),
});

export const alertSchema = z.strictObject({
  for: duration.prefault("2m").describe("How long a problem lasts before its alert fires."),
  resolve_after: duration.prefault("10m").describe("How long all is well before the alert resolves."),
  repeat: duration
    .prefault("4h")
    .describe("How often an unacknowledged alert is repeated; 0s turns reminders off."),
  group_interval: duration
    .optional()
    .describe("How long further news is gathered after a message. By default, twice `for`."),
});

export const pluginChannel = z.strictObject({
  type: z.literal("plugin"),
  name: z.string().min(1).describe("A channel that one of the `plugins` exports."),
  options: z.record(z.string(), z.unknown()).default({}).describe("Handed to the plugin as they are."),
});
