import type { Registry } from "prom-client";
import { reloadEntry } from "../audit/baselines.js";
import { auditChanges } from "../audit/changes.js";
import type { Baselines } from "../baselines/baselines.js";
import { messageOf } from "../common/errors.js";
import { KeyedMutex } from "../common/keyed-mutex.js";
import type { Logger } from "../common/log.js";
import type { KafkaConfig } from "../config/kafka.js";
import { reloadable } from "../config/reload.js";
import type { Config } from "../config/schema.js";
import { Admission } from "../ingest/admission.js";
import { Intake } from "../ingest/intake.js";
import type { Kafka } from "../ingest/kafka/index.js";
import { Pairs } from "../ingest/kserve-pairs.js";
import { RecordDecoder } from "../ingest/record-decoder.js";
import { Writer } from "../ingest/writer.js";
import type { Evaluation } from "../runtime/judge-window.js";
import { runtimeMetrics } from "../runtime/metrics.js";
import { ModelLocks } from "../runtime/model-locks.js";
import { loadLayouts } from "../runtime/payload-layouts.js";
import { loadSignatures } from "../runtime/signatures.js";
import { startWatching } from "../runtime/start.js";
import { openStore, type Store } from "../store/db/store.js";
import { lastSeenByModel } from "../store/repos/events.js";
import { saveState } from "../store/repos/state.js";
import { BodyBudget } from "./body.js";
import { type ConfiguredParts, configure, pluginsFor } from "./configured-parts.js";
import { checkExposure, listen } from "./listen.js";
import { gaugesIn } from "./model-metrics-findings.js";
import { checkRoles, ROLES, type Role } from "./roles.js";
import { measureCommits, measureRequests, newRegistry, scraper } from "./service-metrics.js";

export interface ServiceOptions {
  log: Logger;
  /** All of them by default. */
  roles?: ReadonlySet<Role>;
  onEvaluated?: (evaluation: Evaluation) => void;
  /** Models to leave alone for now, because the caller is evaluating their past. */
  held?: ReadonlySet<string>;
  ignoresLateRows?: boolean;
}

export interface Service {
  url: string;
  store: Store;
  baselines: Baselines;
  /** Puts another configuration in force. If `read` throws, or it cannot be used, that is logged and nothing changes. */
  reload(read: () => Config): Promise<void>;
  stop(): Promise<void>;
}

interface Part {
  stop(): Promise<void>;
}

/** The Kafka client and its codecs are loaded only where they are configured. */
async function loadKafka(config: KafkaConfig, registry: Registry, log: Logger): Promise<Kafka> {
  const { createKafka } = await import("../ingest/kafka/index.js");
  return createKafka({ config, registry, log });
}

/** Joins the parts and starts them. They stop in the reverse order, so the store closes last. */
export async function startService(first: Config, options: ServiceOptions): Promise<Service> {
  const { log, onEvaluated, held, ignoresLateRows, roles = new Set(ROLES) } = options;
  checkRoles(roles, first);
  checkExposure(first.server);
  const plugins = await pluginsFor(first, roles);
  const store = await openStore(first.storage);
  const started: Part[] = [{ stop: () => store.close() }];
  const changing = new KeyedMutex();
  const stop = (): Promise<void> =>
    changing.run("", async () => {
      for (const part of started.splice(0).reverse()) await part.stop();
    });
  try {
    let current: ConfiguredParts;
    const tracing = first.tracing.endpoint && (await import("./tracing.js")).startTracing(first.tracing, log);
    if (tracing) started.push(tracing);
    const registry = newRegistry(roles);
    const kafka = first.kafka && (await loadKafka(first.kafka, registry, log));
    const admission = new Admission(first, (await lastSeenByModel(store.queries)).keys());
    const writer = new Writer(store.ingest, measureCommits(registry), first.storage.min_free_mb * 2 ** 20);
    const intake = new Intake(writer, registry, admission);
    const records = new RecordDecoder(intake, () => loadLayouts(store.queries, current?.config ?? first));
    const pairs = new Pairs({ writer, database: store.queries, records, log });
    started.push(pairs.startSweeping());
    started.push(await loadSignatures(admission, store.queries, log));
    const [budget, clicks, locks] = [new BodyBudget(), new KeyedMutex(), new ModelLocks()];
    const withModels = roles.has("api") || roles.has("evaluate");
    const scrape = scraper({ config: () => current.config, store, registry, budget, log, withModels });
    const lasting = { store, intake, records, pairs, budget, clicks, locks, scrape, log, roles };
    current = await configure(lasting, first, plugins);

    // No other process can see an embedded store, so there is nobody to share its models with.
    const ownership =
      roles.has("evaluate") && first.storage.url !== undefined ? kafka?.shareModels() : undefined;
    if (ownership) started.push(ownership);
    const owns = (model: string): boolean => !held?.has(model) && (ownership?.owns(model) ?? true);
    const metrics = roles.has("evaluate") ? runtimeMetrics(registry) : undefined;
    const watch = (): Part | undefined =>
      metrics && startWatching({ ...lasting, ...current, metrics, owns, onEvaluated, ignoresLateRows });
    let watching = watch();
    started.push({ stop: async () => watching?.stop() });
    if (kafka && roles.has("ingest")) started.push(kafka.consumeEvents(intake));

    started.push({ stop: () => clicks.finished() });
    const app = measureRequests((request, response) => current.app(request, response), registry);
    const listener = await listen(tracing ? tracing.around(app) : app, first.server);
    started.push(listener);
    log.info({ url: listener.url, roles: [...roles] }, "listening");

    const refused = gaugesIn(registry)(
      "config_refused",
      "1 while the configuration file differs from the one in force, because it is bad.",
    );
    refused({}, 0);
    const reload: Service["reload"] = (read) =>
      changing.run("", async () => {
        if (started.length === 0) return;
        try {
          const { config, needRestart } = reloadable(current.config, read());
          checkExposure(config.server);
          const next = await configure(lasting, config, await pluginsFor(config, roles));
          await watching?.stop();
          current = next;
          admission.configure(config);
          log.level = config.log.level;
          watching = watch();
          refused({}, 0);
          for (const key of needRestart) log.warn({ key }, "this key changes only with a restart");
          log.info("configuration reloaded");
        } catch (error) {
          refused({}, 1);
          return log.error(
            { error: messageOf(error) },
            "the configuration was refused; the old one stays in force",
          );
        }
        await saveState(store.queries, auditChanges([reloadEntry(Date.now())])).catch((error: unknown) =>
          log.error({ error: messageOf(error) }, "cannot record the reload"),
        );
      });
    return { url: listener.url, store, baselines: current.baselines, reload, stop };
  } catch (error) {
    await stop();
    throw error;
  }
}
