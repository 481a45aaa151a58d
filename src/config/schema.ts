import { z } from "zod";
import { channelSchema } from "./channels.js";
import { routesNameChannels } from "./checks.js";
import { kafkaSchema } from "./kafka.js";
import { modelSchema } from "./model.js";
import { storageSchema } from "./storage.js";
import { severity } from "./values.js";

const routeSchema = z.strictObject({
  min_severity: severity.default("warning").describe("The least severe alert that takes this route."),
  to: z.array(z.string()).min(1).describe("Names of channels."),
});

const sections = z.strictObject({
  server: z
    .strictObject({
      host: z.string().default("127.0.0.1").describe("The address to listen on."),
      port: z.int().min(0).max(65535).default(8484).describe("The port; 0 picks a free one."),
    })
    .prefault({}),
  storage: storageSchema.prefault({}),
  kafka: kafkaSchema.optional(),
  log: z
    .strictObject({ level: z.enum(["debug", "info", "warn", "error", "silent"]).default("info") })
    .prefault({}),
  channels: z.record(z.string(), channelSchema).default({}),
  routes: z.array(routeSchema).default([]).describe("Without routes, every alert goes to every channel."),
  models: z.record(z.string(), modelSchema).default({}),
});

export const configSchema = sections.check(routesNameChannels);

export type Config = z.output<typeof configSchema>;
export type Route = z.output<typeof routeSchema>;
