import { randomUUID } from "node:crypto";
import type { Command } from "commander";
import { NO_INCIDENT_SUMMARY, type Notification } from "../alerting/notification.js";
import { own } from "../common/collections.js";
import { InputError, messageOf } from "../common/errors.js";
import { suggestion } from "../common/suggest.js";
import { printable, quoted } from "../common/text.js";
import { print } from "./terminal.js";

const NOT_DELIVERED = 1;

function testNotification(channel: string, now: number): Notification {
  return {
    type: "test",
    at: now,
    since: now,
    model: "",
    channel,
    thread: randomUUID(),
    sequence: 0,
    alerts: [],
    firing: [],
    story: NO_INCIDENT_SUMMARY,
    links: { model: null, runbook: null },
    note: "Someone ran driftwarden notify-test. Nothing is wrong.",
  };
}

async function notifyTest(name: string, options: { config: string }): Promise<void> {
  const { loadConfig } = await import("../config/load.js");
  const config = loadConfig(options.config);
  const settings = own(config.channels, name);
  if (!settings) {
    const names = Object.keys(config.channels);
    const fix = names.length > 0 ? suggestion(name, names) : "Define it under channels.";
    throw new InputError(`${options.config} has no channel ${quoted(name)}. ${fix}`);
  }
  const { openChannel } = await import("../plugins/channels.js");
  const { loadPlugins } = await import("../plugins/load.js");
  const { toDelivery } = await import("../alerting/delivery.js");
  const channel = openChannel(settings, await loadPlugins(config.plugins));
  const { id, notification } = toDelivery(testNotification(name, Date.now()));
  try {
    await channel.send(notification, { id, signal: new AbortController().signal });
    print(printable(`${name} (${settings.type}) accepted the test.`));
  } catch (error) {
    console.error(printable(`${name} (${settings.type}) did not take the test: ${messageOf(error)}`));
    process.exitCode = NOT_DELIVERED;
  }
}

export function addNotifyTestCommand(program: Command): void {
  program
    .command("notify-test <channel>")
    .description("send a test message to a channel; no service needs to be running")
    .option("--config <file>", "the configuration", "driftwarden.yaml")
    .action(notifyTest);
}
