import { z } from "zod";
import { SECOND } from "../common/time.js";
import { pluginChannel, webUrl } from "./alerting.js";
import { duration, webhookSecret } from "./values.js";

export const headers = z
  .record(
    z.string().regex(/^[\w!#$%&'*+.^`|~-]+$/, "is not a header name. Use letters, digits and dashes."),
    z
      .string()
      .trim()
      .regex(/^[\t -~]*$/, "cannot be sent in a header. Use one line of ASCII."),
  )
  .default({})
  .describe("Extra request headers.");

const webhook = z.strictObject({
  type: z.literal("webhook"),
  url: webUrl.describe("Where notifications are posted."),
  secret: webhookSecret.optional(),
  headers,
});

const slack = z
  .strictObject({
    type: z.literal("slack"),
    token: z
      .string()
      .trim()
      .regex(/^[!-~]+$/, "is not a Slack token. Copy the app's bot token, which starts with xoxb-.")
      .describe("A bot token with the chat:write scope."),
    channel: z.string().min(1).describe('A channel\'s id, or its name in quotes: "#ml-alerts".'),
    url: webUrl.default("https://slack.com/api/").describe("The Web API's base URL."),
    signing_secret: z
      .string()
      .trim()
      .min(16, "is too short. Copy the Signing Secret from the app's Basic Information page.")
      .optional()
      .describe("The app's signing secret. With `operators`, it turns the buttons on."),
    operators: z
      .array(
        z
          .string()
          .regex(
            /^[UW][A-Z0-9]{2,}$/,
            "is not a Slack user id. Use Copy member ID in the person's profile, such as U012AB3CD.",
          ),
      )
      .min(1)
      .optional()
      .describe("The ids of the Slack users who may use the buttons."),
  })
  .refine(({ signing_secret, operators }) => (signing_secret === undefined) === (operators === undefined), {
    message: "has only one of signing_secret and operators. Give both for buttons, or neither.",
  });

const slackWebhook = z.strictObject({
  type: z.literal("slack_webhook"),
  url: webUrl.describe("The incoming webhook's URL."),
});

const teams = z.strictObject({
  type: z.literal("teams"),
  url: webUrl.describe("The URL of a Workflows webhook that posts to the channel."),
});

const pagerDuty = z.strictObject({
  type: z.literal("pagerduty"),
  routing_key: z
    .string()
    .trim()
    .regex(/^\S{32}$/, "is not an integration key. Copy the 32 characters of an Events API v2 integration.")
    .describe("The key of an Events API v2 integration."),
  url: webUrl.default("https://events.pagerduty.com").describe("The Events API's base URL."),
  change_events: z.boolean().default(true).describe("Record news that should not page as change events."),
});

const jira = z.strictObject({
  type: z.literal("jira"),
  url: webUrl.describe("The Jira Cloud site, such as https://example.atlassian.net."),
  username: z.string().min(1).describe("The account's email address."),
  token: z.string().trim().min(1).describe("Its API token."),
  project: z
    .string()
    .regex(/^[A-Z][A-Z\d_]+$/, "is not a project's key, such as ML.")
    .describe("The project's key."),
  issue_type: z.string().min(1).default("Task").describe("The type of the issues."),
  fields: z
    .record(z.string(), z.unknown())
    .default({})
    .describe("Further fields of a new issue, as the API takes them."),
  resolve_transition: z
    .string()
    .min(1)
    .optional()
    .describe("The transition to make once no alert fires, such as Done."),
});

const ADDRESS = String.raw`[^\s<>@,;"]+@[^\s<>@,;"]+`;
const mailbox = z
  .string()
  .regex(
    new RegExp(String.raw`^(${ADDRESS}|([^<>@,;"\r\n]*|"[^"\r\n]*" *)<${ADDRESS}>)$`),
    "is not one email address. Write ml@example.com or Name <ml@example.com>.",
  );

const email = z
  .strictObject({
    type: z.literal("email"),
    host: z.string().min(1).describe("The SMTP server."),
    port: z.int().min(1).max(65535).optional().describe("By default 587, 465 or 25, following `tls`."),
    tls: z.enum(["starttls", "implicit", "none"]).default("starttls").describe("How to encrypt."),
    username: z.string().min(1).optional().describe("The login, if the server needs one."),
    password: z.string().min(1).optional().describe("Its password."),
    from: mailbox.describe("`ml@example.com` or `Name <ml@example.com>`."),
    to: z.array(mailbox).min(1).describe("A list of such addresses."),
  })
  .refine(({ username, password }) => (username === undefined) === (password === undefined), {
    message: "has only one of username and password. Give both, or neither.",
  });

const OWN_LABELS = ["alertname", "model", "version", "detector", "subject", "severity"];

const alertmanager = z.strictObject({
  type: z.literal("alertmanager"),
  urls: z.array(webUrl).min(1).describe("The base URL of every instance, not of a load balancer."),
  headers,
  labels: z
    .record(
      z
        .string()
        .regex(/^[a-zA-Z]\w*$/, "is not a label name. Use a letter, then letters, digits and underscores.")
        .refine((name) => !OWN_LABELS.includes(name), "is set by Driftwarden. Choose another name."),
      z.string(),
    )
    .default({})
    .describe("Extra labels on every alert."),
  resend: duration
    .refine((every) => every >= SECOND, "is too short. Use 1s or more.")
    .prefault("1m")
    .describe("How often firing alerts are repeated."),
});

export const channelSchema = z.discriminatedUnion("type", [
  webhook,
  slack,
  slackWebhook,
  teams,
  pagerDuty,
  jira,
  email,
  alertmanager,
  pluginChannel,
]);

export type ChannelConfig = z.output<typeof channelSchema>;
export type ChannelOf<Type extends ChannelConfig["type"]> = Extract<ChannelConfig, { type: Type }>;
