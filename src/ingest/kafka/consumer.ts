import { Counter, Gauge } from "prom-client";
import type { Logger } from "../../common/log.js";
import { sleepUnlessAborted } from "../../common/sleep.js";
import { SECOND } from "../../common/time.js";
import { StoreUnavailable } from "../../store/db/unavailable.js";
import type { EventKind, Incoming } from "../batch-builder.js";
import type { Intake } from "../intake.js";
import type { ConsumerGroups, KafkaParts, Member } from "./member.js";
import { type Batch, eventsOf } from "./records.js";
import { RegistryUnavailable, SchemaRegistry, withoutRegistry } from "./schemas/registry.js";
import { TopicWatch } from "./topics.js";
import { backoff } from "./waiting.js";

/** A compressed fetch can hold far more than should wait for one commit. */
const RECORDS_AT_ONCE = 20_000;
const HEARTBEAT_CHECK = SECOND / 4;

/** kafkajs has no heartbeat timer. A failed heartbeat ends the wait, so that a rebalance is not held up. */
function withHeartbeats<T>(batch: Batch, work: Promise<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    const timer = setInterval(() => batch.heartbeat().catch(fail), HEARTBEAT_CHECK);
    const fail = (error: unknown): void => {
      clearInterval(timer);
      reject(error);
    };
    work.then(resolve, fail).finally(() => clearInterval(timer));
  });
}

/** Moves batches into the store. Nothing more is fetched from a broker until its batches are in. */
class Loader {
  readonly #intake: Intake;
  readonly #schemas: SchemaRegistry | undefined;
  readonly #log: Logger;
  readonly #waiting: Gauge;
  readonly #tombstones: Counter;

  constructor(intake: Intake, { config, registry, log }: KafkaParts) {
    this.#schemas = config.schema_registry && new SchemaRegistry(config.schema_registry);
    this.#intake = intake;
    this.#log = log;
    this.#waiting = new Gauge({
      name: "driftwarden_kafka_batches_waiting",
      help: "Batches that have been fetched and that the store has not yet confirmed.",
      registers: [registry],
    });
    this.#tombstones = new Counter({
      name: "driftwarden_kafka_tombstones_total",
      help: "Records that were passed over because they have no value.",
      registers: [registry],
    });
  }

  async load(kind: EventKind, batch: Batch, ended: AbortSignal): Promise<void> {
    this.#waiting.inc();
    try {
      for (let start = 0; start < batch.records.length; start += RECORDS_AT_ONCE) {
        const records = batch.records.slice(start, start + RECORDS_AT_ONCE);
        const events = eventsOf({ ...batch, records });
        if (!(await this.#store(kind, events, batch, ended))) return;
        this.#tombstones.inc(records.length - events.length);
        for (const { offset } of records.slice(-1)) batch.markStored(offset);
        await batch.heartbeat();
      }
    } finally {
      this.#waiting.dec();
    }
  }

  /** Tries until the events are durable. False if the session ends first. */
  async #store(kind: EventKind, events: Incoming[], batch: Batch, ended: AbortSignal): Promise<boolean> {
    const { topic, partition } = batch;
    for (let attempt = 1; !ended.aborted; attempt++) {
      try {
        const decoded = this.#schemas
          ? await withHeartbeats(batch, this.#schemas.decode(events, ended))
          : events.map(withoutRegistry);
        const { rejected } = await withHeartbeats(batch, this.#intake.accept(kind, decoded, Date.now()));
        if (rejected[0])
          this.#log.warn(
            { topic, partition, count: rejected.length, first: rejected[0].reason },
            "dead letters",
          );
        return true;
      } catch (error) {
        if (!(error instanceof StoreUnavailable || error instanceof RegistryUnavailable)) throw error;
        this.#log.warn({ topic, partition, attempt, error: error.message }, "the batch will be retried");
        await batch.heartbeat();
        await withHeartbeats(batch, sleepUnlessAborted(backoff(attempt), ended));
      }
    }
    return false;
  }
}

/** Consumes predictions and labels until it is stopped. */
export function consumeEvents(groups: ConsumerGroups, intake: Intake): Member {
  const { config } = groups.parts;
  const loader = new Loader(intake, groups.parts);
  const watch = new TopicWatch(groups.parts);
  return groups.join({
    group: config.group,
    prepare: (client) => watch.available(client),
    inspect: (client, topics) => watch.measure(client, topics),
    onBatch: (batch, ended) =>
      loader.load(batch.topic === config.topics.labels ? "label" : "prediction", batch, ended),
  });
}
