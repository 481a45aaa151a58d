import { z } from "zod";
import { HOUR, SECOND } from "../common/time.js";
import { baseUrl, isWholeLogin, login } from "./action-targets.js";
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

const text = (meaning: string) => z.string().min(1).optional().describe(meaning);

const BY_PASSWORD = { needs: ["username", "password"], takes: [] };
const SASL_KEYS: Record<string, { needs: string[]; takes: string[] }> = {
  oauthbearer: {
    needs: ["token_url", "client_id", "client_secret"],
    takes: ["scope", "audience", "extensions"],
  },
  "aws-msk-iam": { needs: ["region"], takes: [] },
};

const sasl = z
  .strictObject({
    mechanism: z
      .enum(["plain", "scram-sha-256", "scram-sha-512", "oauthbearer", "aws-msk-iam"])
      .default("plain"),
    username: text("The login, for plain and SCRAM."),
    password: text("Its password."),
    token_url: baseUrl.optional().describe("The token endpoint, for oauthbearer."),
    client_id: text("The OAuth client."),
    client_secret: text("Its secret."),
    scope: text("The scopes to ask for."),
    audience: text("The audience to ask for, where the provider wants one."),
    extensions: z
      .record(z.string().regex(/^[A-Za-z]+$/), z.string().regex(/^[ -~]+$/))
      .optional()
      .describe("SASL extensions, such as Confluent Cloud's `logicalCluster`."),
    region: z
      .string()
      .regex(/^[a-z]+(-[a-z]+)+-\d+$/, "is not an AWS region, such as eu-west-1.")
      .optional()
      .describe("The cluster's region, for aws-msk-iam."),
  })
  .superRefine(({ mechanism, ...given }, context) => {
    const { needs, takes } = SASL_KEYS[mechanism] ?? BY_PASSWORD;
    const refuse = (key: string, message: string): void =>
      context.addIssue({ code: "custom", path: [key], message });
    for (const key of needs) if (!(key in given)) refuse(key, `is required for ${mechanism}.`);
    for (const key of Object.keys(given))
      if (![...needs, ...takes].includes(key))
        refuse(key, `is not used by ${mechanism}. Remove it, or set mechanism.`);
  });

const schemaRegistry = z
  .strictObject({
    url: baseUrl.describe("The registry's base URL."),
    username: login.username,
    password: login.password,
    token: login.token,
  })
  .refine(isWholeLogin, "needs a username with a password, or a token, or none of them.");

export const kafkaSchema = z
  .strictObject({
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
    sasl: sasl.optional().describe("Credentials for the brokers."),
    schema_registry: schemaRegistry
      .optional()
      .describe("For Avro, Protobuf and JSON in Confluent's wire format."),
  })
  .refine(({ sasl, tls }) => sasl?.mechanism !== "aws-msk-iam" || tls !== false, {
    path: ["tls"],
    message: "must be on for aws-msk-iam.",
  });

export type KafkaConfig = z.output<typeof kafkaSchema>;
export type SaslConfig = z.output<typeof sasl>;
