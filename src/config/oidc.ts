import { z } from "zod";
import { webUrl } from "./alerting.js";
import { duration } from "./values.js";

export const SCOPES = ["logger", "ingest", "read", "operate", "admin"] as const;

/** What a token or a group may do. */
export const grantKeys = {
  scopes: z
    .array(z.enum(SCOPES))
    .min(1)
    .describe("`ingest` includes `logger`, `operate` includes `read`, and `admin` includes all."),
  team: z.string().optional().describe("Limits it to the models of this team."),
};

export const oidcSchema = z.strictObject({
  issuer: webUrl
    .refine(
      (url) => /^(https:|http:\/\/(localhost|127\.0\.0\.1|\[::1\])([:/]|$))/.test(url),
      "must be https, unless it is on loopback.",
    )
    .describe("The identity provider's address."),
  client_id: z.string().min(1).describe("As registered there."),
  client_secret: z
    .string()
    .min(1)
    .optional()
    .describe("Take it from the environment. A public client has none."),
  client_auth: z.enum(["basic", "post"]).default("basic").describe("How the secret is sent."),
  request: z
    .array(z.string())
    .default(["email", "profile"])
    .describe("The OAuth scopes to ask for, beside `openid`."),
  name_claim: z.string().default("email").describe("The claim that names a person in timelines."),
  groups_claim: z.string().default("groups").describe("The claim that lists their groups."),
  groups: z
    .record(z.string(), z.strictObject(grantKeys))
    .refine((groups) => Object.keys(groups).length > 0, "names no group, so nobody could sign in.")
    .describe("What each group's members may do. Anyone else is refused."),
  session: duration.prefault("12h").describe("How long a sign-in lasts."),
  session_key: z
    .string()
    .min(32, "must be at least 32 characters. Try `openssl rand -hex 24`.")
    .describe("Signs sessions. Changing it signs everyone out."),
});

export type OidcConfig = z.output<typeof oidcSchema>;
