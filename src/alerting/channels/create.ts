import type { ChannelConfig } from "../../config/channels.js";
import { alertmanagerChannel } from "./alertmanager.js";
import type { Channel } from "./channel.js";
import { emailChannel } from "./email.js";
import { jiraChannel } from "./jira.js";
import { pagerDutyChannel } from "./pagerduty.js";
import { slackChannel, slackWebhookChannel } from "./slack.js";
import { teamsChannel } from "./teams.js";
import { webhookChannel } from "./webhook.js";

export function createChannel(config: Exclude<ChannelConfig, { type: "plugin" }>): Channel {
  switch (config.type) {
    case "webhook":
      return webhookChannel(config);
    case "slack":
      return slackChannel(config);
    case "slack_webhook":
      return slackWebhookChannel(config);
    case "teams":
      return teamsChannel(config);
    case "pagerduty":
      return pagerDutyChannel(config);
    case "jira":
      return jiraChannel(config);
    case "email":
      return emailChannel(config);
    case "alertmanager":
      return alertmanagerChannel(config);
  }
}
