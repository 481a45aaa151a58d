import { z } from "zod";
import { HOUR, SECOND } from "../common/time.js";
import { duration, filePath } from "./values.js";

const name = z
  .string()
  .regex(/^[\w.-]{1,200}$/, "may hold only letters, digits, dots, dashes and underscores");

const broker = z.string().refine((text) => {
  const port = Number(/^[\w.-]+:(\d+)$/.exec(text)?.[1]);
  return port >= 1 && port <= 65535;
}, "is not a host and port, such as localhost:9092");

const certificates = z
  .strictObject({
    ca: filePath.optional().describe("PEM certificates to trust in place of the public authorities."),
    cert: filePath.optional().describe("This client's PEM certificate, for mutual TLS."),
    key: filePath.optional().describe("That certificate's PEM private key."),
  })
  .refine(
    ({ cert, key }) => (cert === undefined) === (key === undefined),
    "needs both cert and key, or neither",
  );

export const kafkaSchema = z.strictObject({
  brokers: z.array(broker).min(1).describe("Brokers to ask first, as `host:port`."),
  topics: z
    .strictObject({
      predictions: name.default("predictions").describe("The topic of predictions."),
      labels: name.default("labels").describe("The topic of labels."),
    })
    .refine(({ predictions, labels }) => predictions !== labels, "must name two different topics")
    .prefault({}),
  group: name.default("driftwarden").describe("The consumer group. Evaluators use `GROUP-evaluators`."),
  session_timeout: duration
    .refine((timeout) => timeout >= 2 * SECOND && timeout <= HOUR, "must be between 2s and 1h")
    .prefault("30s")
    .describe("How long a process may be silent before others take over its work."),
  tls: z
    .union([z.boolean(), certificates])
    .default(false)
    .describe("`true` for TLS with the public authorities, or certificate files."),
  sasl: z
    .strictObject({
      mechanism: z.enum(["plain", "scram-sha-256", "scram-sha-512"]).default("plain"),
      username: z.string().min(1).describe("The login."),
      password: z.string().min(1).describe("Its password."),
    })
    .optional()
    .describe("Credentials for the brokers."),
});

export type KafkaConfig = z.output<typeof kafkaSchema>;
