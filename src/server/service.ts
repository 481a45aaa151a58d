import type { Registry } from "prom-client";
import { configuredEntries } from "../audit/baselines.js";
import { auditChanges } from "../audit/changes.js";
import { Baselines } from "../baselines/baselines.js";
import { registerConfigured } from "../baselines/configured.js";
import { KeyedMutex } from "../common/keyed-mutex.js";
import type { Logger } from "../common/log.js";
import type { KafkaConfig } from "../config/kafka.js";
import type { Config } from "../config/schema.js";
import { Admission } from "../ingest/admission.js";
import { Intake } from "../ingest/intake.js";
import type { Kafka } from "../ingest/kafka/index.js";
import { Pairs } from "../ingest/kserve-pairs.js";
import { RecordDecoder } from "../ingest/records.js";
import { Writer } from "../ingest/writer.js";
import { loadPlugins } from "../plugins/load.js";
import type { Evaluation } from "../runtime/evaluator.js";
import { loadLayouts } from "../runtime/payload-layouts.js";
import { startWatching } from "../runtime/start.js";
import { openStore, type Store } from "../store/db/store.js";
import { listBaselines } from "../store/repos/baselines.js";
import { lastSeenByModel } from "../store/repos/events.js";
import { saveState } from "../store/repos/state.js";
import { createApp } from "./app.js";
import { BodyBudget } from "./body.js";
import { checkExposure, listen } from "./listen.js";
import { checkRoles, ROLES, type Role, routesOf } from "./roles.js";
import { measureCommits, measureRequests, newRegistry, scraper } from "./service-metrics.js";

export interface ServiceOptions {
  log: Logger;
  /** All of them by default. */
  roles?: ReadonlySet<Role>;
  onEvaluated?: (evaluation: Evaluation) => void;
  /** Models to leave alone for now, because the caller is evaluating their past. */
  held?: ReadonlySet<string>;
}

export interface Service {
  url: string;
  store: Store;
  baselines: Baselines;
  stop(): Promise<void>;
}

/** The Kafka client and its codecs are loaded only where they are configured. */
async function loadKafka(config: KafkaConfig, registry: Registry, log: Logger): Promise<Kafka> {
  const { createKafka } = await import("../ingest/kafka/index.js");
  return createKafka({ config, registry, log });
}

/** Joins the parts and starts them. They stop in the reverse order, so the store closes last. */
export async function startService(config: Config, options: ServiceOptions): Promise<Service> {
  const { log, onEvaluated, held, roles = new Set(ROLES) } = options;
  checkRoles(roles, config);
  checkExposure(config.server);
  const plugins = await loadPlugins(roles.has("evaluate") ? config.plugins : []);
  const store = await openStore(config.storage);
  const started: { stop(): Promise<void> }[] = [{ stop: () => store.close() }];
  const stop = async (): Promise<void> => {
    for (const part of started.splice(0).reverse()) await part.stop();
  };
  try {
    const registry = newRegistry(roles);
    const kafka = config.kafka && (await loadKafka(config.kafka, registry, log));
    const writer = new Writer(store.ingest, measureCommits(registry));
    const intake = new Intake(
      writer,
      registry,
      new Admission(config, (await lastSeenByModel(store.queries)).keys()),
    );
    const records = new RecordDecoder(intake, () => loadLayouts(store.queries, config));
    const pairs = new Pairs({ writer, database: store.queries, records, log });
    started.push(pairs.startSweeping());
    const baselines = new Baselines(store, config);
    let baselineProblems = new Map<string, string>();
    if (roles.has("evaluate")) {
      const before = await listBaselines(store.uploads);
      const stored = new Set(before.map(({ model }) => model));
      baselineProblems = await registerConfigured(baselines, config, stored, log);
      await saveState(
        store.uploads,
        auditChanges(configuredEntries(before, await listBaselines(store.uploads))),
      );
      // No other process can see an embedded store, so there is nobody to share its models with.
      const ownership = config.storage.url === undefined ? undefined : kafka?.shareModels();
      if (ownership) started.push(ownership);
      const owns = (model: string): boolean => !held?.has(model) && (ownership?.owns(model) ?? true);
      started.push(startWatching({ config, store, baselines, plugins, registry, log, owns, onEvaluated }));
    }
    if (kafka && roles.has("ingest")) started.push(kafka.consumeEvents(intake));

    const budget = new BodyBudget();
    const clicks = new KeyedMutex();
    started.push({ stop: () => clicks.finished() });
    const withModels = roles.has("api") || roles.has("evaluate");
    const context = {
      config,
      store,
      intake,
      records,
      pairs,
      baselines,
      baselineProblems,
      budget,
      clicks,
      scrape: scraper({ config, store, registry, budget, log, withModels }),
      log,
    };
    const app = measureRequests(createApp(context, routesOf(roles)), registry);
    const listener = await listen(app, config.server);
    started.push(listener);
    log.info({ url: listener.url, roles: [...roles] }, "listening");
    return { url: listener.url, store, baselines, stop };
  } catch (error) {
    await stop();
    throw error;
  }
}
