import { z } from "zod";
import { routeSchema, webUrl } from "./alerting.js";
import { channelSchema } from "./channels.js";
import { privacyFitsRoles, routesNameChannels, routesNameTeams } from "./checks.js";
import { kafkaSchema } from "./kafka.js";
import { modelSchema } from "./model.js";
import { serverSchema } from "./server.js";
import { storageSchema } from "./storage.js";
import { tracingSchema } from "./tracing.js";
import { filePath } from "./values.js";

const sections = z.strictObject({
  server: serverSchema.prefault({}),
  storage: storageSchema.prefault({}),
  kafka: kafkaSchema.optional(),
  log: z
    .strictObject({ level: z.enum(["debug", "info", "warn", "error", "silent"]).default("info") })
    .prefault({}),
  tracing: tracingSchema.prefault({}),
  channels: z.record(z.string(), channelSchema).default({}),
  routes: z.array(routeSchema).default([]).describe("Without routes, every alert goes to every channel."),
  heartbeat: webUrl.optional().describe("Called after each good round of evaluations."),
  plugins: z.array(filePath).default([]).describe("Modules with your own detectors, channels and actions."),
  models: z.record(z.string(), modelSchema.check(privacyFitsRoles)).default({}),
});

export const configSchema = sections.check(routesNameChannels, routesNameTeams);

export type Config = z.output<typeof configSchema>;
export type Route = z.output<typeof routeSchema>;
