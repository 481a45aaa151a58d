import { MINUTE, SECOND } from "../common/time.js";
import { CHURN, DELIVERY_TIME, FRAUD } from "./models.js";

/** How often pods log, and how much traffic fills a model's first window. */
export const PACE = {
  busy: { beat: SECOND / 2, backlog: 10 * SECOND },
  quiet: { beat: 3 * SECOND, backlog: 2 * MINUTE },
};

/** Its receiver is gone, which gives the demo its failed deliveries. */
export const DEAD_CHANNEL = "old-pager";

const QUIET = { schedule: "*/30 * * * * *", window: "1m", delay: "10s", catch_up: 0 };

/** The demo's configuration file. Seconds stand in for the minutes and hours of real use. */
export function demoSettings(port: number, outside: string): object {
  const fraud = {
    columns: FRAUD.columns,
    schedule: "*/2 * * * * *",
    window: "4s",
    delay: "1s",
    catch_up: 0,
    alert: { for: "2s", resolve_after: "2s" },
    metrics: { checkout_seconds: { direction: "lower_is_better", threshold: 15 } },
    // A busy machine can hold up a good part of so short a window.
    serving: { traffic: { drop: 0.1, surge: 10 } },
    responder: {
      mode: "auto",
      fallback_version: "5",
      probe: { after: "6s", weight: 0.4 },
      retrain_after: "4s",
      verify_after: "6s",
      retrain: { type: "webhook", url: `${outside}/retrain` },
    },
    canary: {
      steps: [0.25, 0.5].map((weight) => ({ weight, duration: "4s", min_rows: 150 })),
      margins: { errors: 0.05, accuracy: 0.1, metrics: 0.15 },
    },
  };
  return {
    server: { port },
    channels: {
      chat: { type: "webhook", url: `${outside}/chat` },
      [DEAD_CHANNEL]: { type: "webhook", url: `${outside}/old-pager` },
    },
    routes: [{ to: ["chat"] }, { models: [FRAUD.name], detectors: ["latency"], to: [DEAD_CHANNEL] }],
    models: {
      [FRAUD.name]: fraud,
      [DELIVERY_TIME.name]: {
        ...QUIET,
        columns: DELIVERY_TIME.columns,
        alert: { for: "30s", resolve_after: "1m" },
        responder: { fallback_version: "2", probe: { after: "30s", weight: 0.5 } },
      },
      [CHURN.name]: { ...QUIET, columns: CHURN.columns },
    },
  };
}
