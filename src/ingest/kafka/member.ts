import { setMaxListeners } from "node:events";
import { Counter, Gauge, type Registry } from "prom-client";
import { messageOf } from "../../common/errors.js";
import type { Logger } from "../../common/log.js";
import { sleepUnlessAborted } from "../../common/sleep.js";
import { SECOND } from "../../common/time.js";
import type { KafkaConfig } from "../../config/kafka.js";
import { Client, type Subscription } from "./client.js";
import { Lease } from "./lease.js";
import type { Batch } from "./records.js";
import { secureContextOf } from "./sockets.js";
import { backoff, unlessAborted } from "./waiting.js";

/** What a process does in a group. `ended` aborts when the connection it was given with is given up. */
export interface GroupTask {
  group: string;
  /** The topics to subscribe to. */
  prepare(client: Client): Promise<string[]>;
  /** Called every few seconds. It returns false when the topics have changed. */
  inspect?(client: Client, topics: string[]): Promise<boolean>;
  onBatch(batch: Batch, ended: AbortSignal): Promise<void>;
}

/** A join can take two session timeouts. Longer silence means that the client is stuck. */
const SILENT_SESSIONS = 4;

/** Stays in a consumer group whatever fails, by starting again with a new client. */
export class Member {
  readonly #config: KafkaConfig;
  readonly #duty: GroupTask;
  readonly #log: Logger;
  readonly #onRestart: () => void;
  readonly #stopping = new AbortController();
  readonly #running: Promise<void>;
  readonly #lease: Lease;
  #lastHeard = 0;
  #failures = 0;

  constructor(config: KafkaConfig, duty: GroupTask, log: Logger, onRestart: () => void) {
    this.#config = config;
    this.#duty = duty;
    this.#log = log.child({ group: duty.group });
    this.#onRestart = onRestart;
    this.#lease = new Lease(config.session_timeout);
    this.#running = this.#run();
  }

  /** The partitions that are surely this member's; undefined while it is joining or out of touch. */
  get partitions(): ReadonlySet<number> | undefined {
    return this.#lease.held(performance.now());
  }

  async stop(): Promise<void> {
    this.#stopping.abort();
    await this.#running;
  }

  async #run(): Promise<void> {
    const { signal } = this.#stopping;
    while (!signal.aborted) {
      try {
        await this.#session();
      } catch (error) {
        this.#log.error({ error: messageOf(error) }, "kafka failed; connecting again");
        this.#onRestart();
        await sleepUnlessAborted(backoff(++this.#failures), signal);
      }
    }
  }

  /** Returns when the member stops or its topics change. */
  async #session(): Promise<void> {
    const client = new Client(this.#config, this.#log);
    const ended = new AbortController();
    setMaxListeners(0, ended.signal);
    this.#lastHeard = performance.now();
    try {
      const work = [this.#takePart(client, ended.signal), this.#watchForSilence(ended.signal)];
      await unlessAborted(Promise.race(work), this.#stopping.signal);
    } finally {
      ended.abort();
      this.#lease.revoke();
      await client.close();
    }
  }

  async #takePart(client: Client, ended: AbortSignal): Promise<void> {
    await client.connect();
    const topics = await this.#duty.prepare(client);
    if (ended.aborted) return;
    await Promise.race([
      client.consume(this.#subscription(topics, ended)),
      this.#inspect(client, topics, ended),
    ]);
  }

  async #inspect(client: Client, topics: string[], ended: AbortSignal): Promise<void> {
    while (!ended.aborted && (await this.#duty.inspect?.(client, topics)) !== false) {
      await sleepUnlessAborted(Math.min(5 * SECOND, this.#config.session_timeout / 3), ended);
    }
  }

  async #watchForSilence(ended: AbortSignal): Promise<void> {
    const timeout = this.#config.session_timeout;
    while (!ended.aborted) {
      if (performance.now() - this.#lastHeard > SILENT_SESSIONS * timeout)
        throw new Error(`no heartbeat was answered in ${SILENT_SESSIONS} session timeouts`);
      await sleepUnlessAborted(timeout, ended);
    }
  }

  #subscription(topics: string[], ended: AbortSignal): Subscription {
    // A client that was given up can still report, and must not touch its successor's lease.
    return {
      group: this.#duty.group,
      topics,
      onBatch: (batch) => this.#duty.onBatch(batch, ended),
      onJoining: () => {
        if (!ended.aborted) this.#lease.revoke();
      },
      onAssigned: (partitions) => {
        if (ended.aborted) return;
        this.#lastHeard = performance.now();
        this.#lease.grant(partitions, this.#lastHeard);
        this.#log.info({ topics, partitions: partitions.length }, "joined the kafka group");
      },
      onHeartbeat: () => {
        if (ended.aborted) return;
        this.#lastHeard = performance.now();
        this.#lease.renew(this.#lastHeard);
        this.#failures = 0;
      },
    };
  }
}

export interface KafkaParts {
  config: KafkaConfig;
  registry: Registry;
  log: Logger;
}

/** The groups that this process is in, and their metrics. */
export class ConsumerGroups {
  readonly parts: KafkaParts;
  readonly #members = new Map<string, Member>();
  readonly #restarts: Counter<"group">;

  constructor(parts: KafkaParts) {
    // A broker may come back, but bad certificate files will not mend themselves.
    secureContextOf(parts.config.tls);
    this.parts = parts;
    const byGroup = { labelNames: ["group"] as const, registers: [parts.registry] };
    this.#restarts = new Counter({
      name: "driftwarden_kafka_restarts_total",
      help: "Times the Kafka client was replaced after a failure.",
      ...byGroup,
    });
    const joined = new Gauge({
      name: "driftwarden_kafka_joined",
      help: "1 while this process is in the group and its heartbeats are answered.",
      ...byGroup,
      collect: () => {
        for (const [group, member] of this.#members) joined.set({ group }, member.partitions ? 1 : 0);
      },
    });
  }

  /** Returns at once, and joins in the background. */
  join(duty: GroupTask): Member {
    const restarts = this.#restarts.labels(duty.group);
    restarts.inc(0);
    const member = new Member(this.parts.config, duty, this.parts.log, () => restarts.inc());
    this.#members.set(duty.group, member);
    return member;
  }
}
