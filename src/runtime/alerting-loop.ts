import { Outbox } from "../alerting/outbox.js";
import { linksFor } from "../alerting/routing.js";
import { settingsOf } from "../baselines/baselines.js";
import { messageOf } from "../common/errors.js";
import { repeat } from "../common/repeat.js";
import { SECOND } from "../common/time.js";
import type { ChannelConfig } from "../config/channels.js";
import { openChannel } from "../plugins/channels.js";
import { type MaintenanceParts, maintainAlerts } from "./alert-maintenance.js";
import type { WatchParts } from "./parts.js";

const MAINTAIN_EVERY = 2 * SECOND;

/** These wake someone, so they are the last to be told of another channel's failure. */
const pages = ({ type }: ChannelConfig): number => Number(type === "pagerduty" || type === "alertmanager");

function createOutbox({ config, store, plugins, metrics, log, owns }: WatchParts): Outbox {
  const { attempts, backlog } = metrics;
  backlog.reset();
  const channels = Object.entries(config.channels).sort(([, a], [, b]) => pages(a) - pages(b));
  // Prometheus cannot see the rise of a series that begins at 1.
  for (const [channel] of channels) attempts.inc({ channel, outcome: "failed" }, 0);
  return new Outbox({
    database: store.queries,
    owns,
    log,
    channels: new Map(channels.map(([name, each]) => [name, openChannel(each, plugins)])),
    linksOf: (model) => linksFor(model, settingsOf(config, model), config),
    onBacklog: (channel, waiting) => backlog.set({ channel }, waiting),
    onAttempt({ id, status, error, channel }) {
      attempts.inc({ channel, outcome: status === "pending" ? "retrying" : status });
      if (status === "pending") log.warn({ id, channel, error }, "delivery will be retried");
      if (status === "failed") log.error({ id, channel, error }, "delivery failed for good");
    },
  });
}

/** Runs the outbox, and maintains alerts between evaluations. `wake` says that there is something to send. */
export function startNotifying(
  parts: WatchParts,
  shared: Pick<MaintenanceParts, "mutex" | "unconfigured">,
): { wake(): void; stop(): Promise<void> } {
  const { config, store, owns, log } = parts;
  const outbox = createOutbox(parts);
  const maintenance = repeat(
    MAINTAIN_EVERY,
    async () => {
      if (await maintainAlerts({ database: store.queries, config, owns, ...shared }, Date.now()))
        outbox.wake();
    },
    (error) => log.error({ error: messageOf(error) }, "cannot maintain the alerts"),
  );
  outbox.wake();
  return {
    wake: () => outbox.wake(),
    async stop() {
      await maintenance.stop();
      await outbox.stop();
    },
  };
}
