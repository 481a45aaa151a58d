import { Counter, Gauge, Histogram, type Registry } from "prom-client";

export interface RuntimeMetrics {
  evaluations: Counter<"model" | "outcome">;
  failures: Counter<"model" | "detector">;
  durations: Histogram;
  attempts: Counter<"channel" | "outcome">;
  backlog: Gauge<"channel">;
}

/** Made once for a process, so that they go on counting through a reload. */
export function runtimeMetrics(registry: Registry): RuntimeMetrics {
  const registers = [registry];
  return {
    evaluations: new Counter({
      name: "driftwarden_evaluations_total",
      help: "Evaluations by outcome: ok, error, or overrun when one fell due before the last had ended.",
      labelNames: ["model", "outcome"],
      registers,
    }),
    failures: new Counter({
      name: "driftwarden_detector_failures_total",
      help: "Subjects left unjudged because their detector threw.",
      labelNames: ["model", "detector"],
      registers,
    }),
    durations: new Histogram({
      name: "driftwarden_evaluation_duration_seconds",
      help: "Time taken to evaluate one window of one model.",
      buckets: [0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 15, 60],
      registers,
    }),
    attempts: new Counter({
      name: "driftwarden_delivery_attempts_total",
      help: "Attempts to send a notification, by channel and outcome: sent, retrying or failed.",
      labelNames: ["channel", "outcome"],
      registers,
    }),
    backlog: new Gauge({
      name: "driftwarden_deliveries_pending",
      help: "Notifications that this process has yet to get through to a channel.",
      labelNames: ["channel"],
      registers,
    }),
  };
}
