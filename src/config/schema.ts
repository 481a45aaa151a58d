import { z } from "zod";
import { routesNameChannels } from "./checks.js";
import { kafkaSchema } from "./kafka.js";
import { modelSchema } from "./model.js";
import { storageSchema } from "./storage.js";
import { severity, webhookSecret } from "./values.js";

const webhookChannel = z.strictObject({
  type: z.literal("webhook"),
  url: z.url({ protocol: /^https?$/ }).describe("Where notifications are posted."),
  secret: webhookSecret.optional(),
  headers: z.record(z.string(), z.string()).default({}).describe("Extra request headers."),
});

const channelSchema = z.discriminatedUnion("type", [webhookChannel]);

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
export type ChannelConfig = z.output<typeof channelSchema>;
export type Route = z.output<typeof routeSchema>;
