import type { RequestListener } from "node:http";
import { setTimeout as sleep } from "node:timers/promises";
import type { Request } from "express";
import { Counter, collectDefaultMetrics, exponentialBuckets, Histogram, Registry } from "prom-client";
import { entry } from "../common/collections.js";
import { messageOf } from "../common/errors.js";
import type { Logger } from "../common/log.js";
import { MANIFEST } from "../common/manifest.js";
import { SECOND } from "../common/time.js";
import type { Config } from "../config/schema.js";
import type { CommitReport } from "../ingest/writer.js";
import { ping, type Store } from "../store/db/store.js";
import type { BodyBudget } from "./body.js";
import { modelMetrics } from "./model-metrics.js";
import { gaugesIn } from "./model-metrics-findings.js";
import { FleetReader } from "./model-metrics-reader.js";

const DURATIONS = [0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 15];
const METHODS = ["GET", "HEAD", "POST", "PUT", "DELETE"];
/** As nginx logs it. */
const CLIENT_LEFT = 499;
/** Under the shortest usual scrape timeout. The service's own metrics matter most when the store is slow. */
const PATIENCE = 4 * SECOND;

export function newRegistry(roles: Iterable<string>): Registry {
  const registry = new Registry();
  collectDefaultMetrics({ register: registry });
  // Gauges that are named as counters. Each is the sum of its namesake without the suffix.
  for (const kind of ["handles", "requests", "resources"])
    registry.removeSingleMetric(`nodejs_active_${kind}_total`);
  const info = gaugesIn(registry)("build_info", "Always 1; names the release and roles.", "version", "roles");
  info({ version: MANIFEST.version, roles: [...roles].sort().join(",") }, 1);
  return registry;
}

/** Counts requests by their route's pattern, so that no caller can add a series. */
export function measureRequests(app: RequestListener, registry: Registry): RequestListener {
  const requests = new Counter({
    name: "driftwarden_http_requests_total",
    help: "Requests by route pattern and status; 499 if the caller left first.",
    labelNames: ["method", "route", "status"],
    registers: [registry],
  });
  const durations = new Histogram({
    name: "driftwarden_http_request_duration_seconds",
    help: "Time from a request's headers to the end of its answer.",
    labelNames: ["method", "route"],
    buckets: DURATIONS,
    registers: [registry],
  });
  return (request, response) => {
    const stopTimer = durations.startTimer();
    response.once("close", () => {
      const method = METHODS.find((known) => known === request.method) ?? "other";
      const route = String((request as Request).route?.path ?? "other");
      stopTimer({ method, route });
      requests.inc({ method, route, status: response.headersSent ? response.statusCode : CLIENT_LEFT });
    });
    app(request, response);
  };
}

export function measureCommits(registry: Registry): (commit: CommitReport) => void {
  const histogram = (name: string, help: string, buckets: number[]): Histogram =>
    new Histogram({ name: `driftwarden_commit_${name}`, help, buckets, registers: [registry] });
  const durations = histogram(
    "duration_seconds",
    "Time taken to make one commit of events durable.",
    DURATIONS,
  );
  const sizes = histogram(
    "size_bytes",
    "The size of one commit's rows, as JSON.",
    exponentialBuckets(1024, 4, 9),
  );
  const failures = new Counter({
    name: "driftwarden_commit_failures_total",
    help: "Commits that the store did not confirm.",
    registers: [registry],
  });
  return ({ stored, seconds, size }) => {
    if (!stored) return failures.inc();
    durations.observe(seconds);
    sizes.observe(size);
  };
}

interface ScrapeParts {
  /** The one in force. */
  config(): Config;
  store: Store;
  registry: Registry;
  budget: BodyBudget;
  log: Logger;
  /** False in a process that only ingests: there may be many, and each would repeat the same reads. */
  withModels: boolean;
}

/** Gives the function that writes the page at /metrics. */
export function scraper({
  config,
  store,
  registry,
  budget,
  log,
  withModels,
}: ScrapeParts): () => Promise<string> {
  const gauge = gaugesIn(registry);
  const pending = gauge("ingest_pending_bytes", "Request bodies that are being read or await their commit.");
  const storeUp = gauge("store_up", "1 if the store answered this scrape's ping.");
  const modelsUp =
    withModels && gauge("model_metrics_up", "1 if this scrape could read the models' metrics in time.");
  const readers = new WeakMap<Config, FleetReader>();
  let reading: Promise<string> | undefined;
  // Scrapes share a read that is under way, so that they cannot pile up on a slow store.
  const models = (): Promise<string> => {
    reading ??= entry(readers, config(), () => new FleetReader(store.queries, config()))
      .read(Date.now())
      .then((fleet) => modelMetrics(fleet).metrics())
      .catch((error: unknown) => {
        log.error({ error: messageOf(error) }, "cannot read the models' metrics");
        return "";
      })
      .finally(() => {
        reading = undefined;
      });
    return Promise.race([reading, sleep(PATIENCE, "", { ref: false })]);
  };
  return async () => {
    const [answered, text] = await Promise.all([ping(store), modelsUp ? models() : ""]);
    storeUp({}, answered);
    pending({}, budget.held);
    if (modelsUp) modelsUp({}, text !== "");
    return `${await registry.metrics()}\n${text}`;
  };
}
