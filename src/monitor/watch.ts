import { Counter, Histogram, type Registry } from "prom-client";
import { publicAlert } from "../alerting/alert.js";
import { createChannel } from "../alerting/channels/create.js";
import { Outbox } from "../alerting/outbox.js";
import type { Logger } from "../common/log.js";
import { iso } from "../common/time.js";
import type { Config } from "../config/schema.js";
import { listBaselines } from "../store/baselines.js";
import type { Store } from "../store/store.js";
import type { Baselines } from "./baselines.js";
import { type Evaluation, type EvaluatorParts, evaluate } from "./evaluator.js";
import { Scheduler } from "./scheduler.js";

export interface WatchParts {
  config: Config;
  store: Store;
  baselines: Baselines;
  registry: Registry;
  log: Logger;
  /** Whether this process is the one that evaluates a model. */
  owns(model: string): boolean;
  onEvaluated?: ((evaluation: Evaluation) => void) | undefined;
}

function createOutbox({ config, store, registry, log, owns }: WatchParts): Outbox {
  const attempts = new Counter({
    name: "driftwarden_delivery_attempts_total",
    help: "Attempts to send a notification, by channel and outcome: sent, retrying or failed.",
    labelNames: ["channel", "outcome"],
    registers: [registry],
  });
  return new Outbox({
    database: store.queries,
    channels: new Map(Object.entries(config.channels).map(([name, each]) => [name, createChannel(each)])),
    owns,
    log,
    onAttempt({ id, status, error, notification: { channel } }) {
      attempts.inc({ channel, outcome: status === "pending" ? "retrying" : status });
      if (status === "pending") log.warn({ id, channel, error }, "delivery will be retried");
      if (status === "failed") log.error({ id, channel, error }, "delivery failed for good");
    },
  });
}

/** Starts the scheduled half of the service: evaluating models and sending what comes of it. */
export function startWatching(parts: WatchParts): { stop(): Promise<void> } {
  const { config, store, baselines, registry, log, owns } = parts;
  const evaluations = new Counter({
    name: "driftwarden_evaluations_total",
    help: "Evaluations by outcome: ok, error, or overrun when one fell due before the last had ended.",
    labelNames: ["model", "outcome"],
    registers: [registry],
  });
  const durations = new Histogram({
    name: "driftwarden_evaluation_duration_seconds",
    help: "Time taken to evaluate one window of one model.",
    buckets: [0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 15, 60],
    registers: [registry],
  });
  const outbox = createOutbox(parts);
  const evaluator: EvaluatorParts = {
    ...{ database: store.evaluation, config, baselines, log },
    onFailed: (model) => evaluations.inc({ model, outcome: "error" }),
    onEvaluated(evaluation) {
      const { model, window, news, seconds } = evaluation;
      evaluations.inc({ model, outcome: "ok" });
      durations.observe(seconds);
      log.debug({ model, window_end: iso(window.end), seconds }, "evaluated");
      for (const alert of news)
        log[alert.state === "firing" ? "warn" : "info"](publicAlert(alert), `alert ${alert.state}`);
      if (news.length > 0) outbox.wake();
      parts.onEvaluated?.(evaluation);
    },
  };
  const scheduler = new Scheduler({
    ...{ config, owns, log },
    evaluate: (model, tick) => evaluate(evaluator, model, tick),
    onOverrun: (model) => evaluations.inc({ model, outcome: "overrun" }),
    async unconfigured() {
      const models = (await listBaselines(store.evaluation)).map(({ model }) => model);
      return [...new Set(models)].filter((model) => !Object.hasOwn(config.models, model));
    },
  });
  scheduler.start();
  outbox.wake();
  return {
    async stop() {
      await scheduler.stop();
      await outbox.stop();
    },
  };
}
