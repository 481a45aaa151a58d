import { collectDefaultMetrics, Registry } from "prom-client";
import type { Logger } from "../common/log.js";
import type { Config } from "../config/schema.js";
import { Intake } from "../ingest/intake.js";
import { Writer } from "../ingest/writer.js";
import { Baselines } from "../monitor/baselines.js";
import { registerConfigured } from "../monitor/configured-baselines.js";
import type { Evaluation } from "../monitor/evaluator.js";
import { startWatching } from "../monitor/watch.js";
import { listBaselines } from "../store/baselines.js";
import { openStore } from "../store/store.js";
import { createApp, ROUTES } from "./app.js";
import { BodyBudget } from "./body.js";
import { listen } from "./listen.js";

export interface ServiceOptions {
  log: Logger;
  onEvaluated?: (evaluation: Evaluation) => void;
}

export interface Service {
  url: string;
  stop(): Promise<void>;
}

/** Joins the parts and starts them. They stop in the reverse order, so the store closes last. */
export async function startService(config: Config, { log, onEvaluated }: ServiceOptions): Promise<Service> {
  const store = await openStore(config.storage);
  const started: { stop(): Promise<void> }[] = [{ stop: () => store.close() }];
  const stop = async (): Promise<void> => {
    for (const part of started.splice(0).reverse()) await part.stop();
  };
  try {
    const registry = new Registry();
    collectDefaultMetrics({ register: registry });
    const intake = new Intake(new Writer(store.ingest), registry);
    const baselines = new Baselines(store, config);
    const stored = new Set((await listBaselines(store.uploads)).map(({ model }) => model));
    const baselineProblems = await registerConfigured(baselines, config, stored, log);

    started.push(startWatching({ config, store, baselines, registry, log, owns: () => true, onEvaluated }));
    const context = {
      config,
      store,
      intake,
      baselines,
      baselineProblems,
      budget: new BodyBudget(),
      registry,
      log,
    };
    const listener = await listen(createApp(context, ROUTES), config.server);
    started.push(listener);
    log.info({ url: listener.url }, "listening");
    return { url: listener.url, stop };
  } catch (error) {
    await stop();
    throw error;
  }
}
