import { z } from "zod";
import { webUrl } from "./alerting.js";
import { grantKeys, oidcSchema, type SCOPES } from "./oidc.js";
import { filePath } from "./values.js";

const tokenSchema = z.strictObject({
  token: z
    .string()
    .regex(
      /^[\x21-\x7e]{16,}$/,
      "must be at least 16 characters, without spaces. Try `openssl rand -hex 24`.",
    )
    .describe("The secret. Take it from the environment."),
  ...grantKeys,
});

export const serverSchema = z
  .strictObject({
    host: z.string().default("127.0.0.1").describe("The address to listen on."),
    port: z.int().min(0).max(65535).default(8484).describe("The port; 0 picks a free one."),
    public_url: webUrl.optional().describe("Where people reach the service, for links in messages."),
    tokens: z
      .record(z.string(), tokenSchema)
      .refine(
        (tokens) =>
          new Set(Object.values(tokens).map(({ token }) => token)).size === Object.keys(tokens).length,
        "has one secret under two names. Give each its own.",
      )
      .default({})
      .describe("By the name that timelines will show. With any, every request needs one."),
    oidc: oidcSchema
      .optional()
      .describe("Lets people sign in through your identity provider. Every request then needs a token."),
    allow_anonymous: z.boolean().default(false).describe("Permits listening beyond loopback without tokens."),
    allowed_hosts: z
      .array(z.string())
      .default([])
      .describe("Further names that a service without tokens answers to."),
    tls: z
      .strictObject({
        cert: filePath.describe("A PEM certificate chain."),
        key: filePath.describe("Its private key."),
      })
      .optional(),
    rate_limit: z.int().min(1).default(20_000).describe("Requests a second from one token, or one address."),
    max_models: z
      .int()
      .min(0)
      .default(1_000)
      .describe("The most models to take events for, beyond those configured."),
  })
  .refine(({ oidc, public_url }) => oidc === undefined || public_url !== undefined, {
    path: ["oidc"],
    message: "needs server.public_url, which the provider sends people back to.",
  });

export type ServerConfig = z.output<typeof serverSchema>;
export type Scope = (typeof SCOPES)[number];

/** Whether anyone who reaches the service may do anything. */
export function isOpenToAll({ tokens, oidc }: Pick<ServerConfig, "tokens" | "oidc">): boolean {
  return Object.keys(tokens).length === 0 && oidc === undefined;
}
