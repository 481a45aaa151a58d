import { Gauge } from "prom-client";
import type { Client } from "./client.js";
import type { KafkaParts } from "./member.js";

/** Asks the brokers which topics exist and how far behind the group is, whether or not batches move. */
export class TopicWatch {
  readonly #parts: KafkaParts;
  readonly #exists: Gauge<"topic">;
  #lag = new Map<string, Map<number, number>>();
  #measuredAt = 0;

  constructor(parts: KafkaParts) {
    this.#parts = parts;
    this.#exists = new Gauge({
      name: "driftwarden_kafka_topic_exists",
      help: "1 if the topic existed, and could be seen, when the brokers last answered.",
      labelNames: ["topic"],
      registers: [parts.registry],
    });
    const gauge = new Gauge({
      name: "driftwarden_kafka_lag_records",
      help: "Records that the group has yet to store. Absent while the brokers do not answer.",
      labelNames: ["topic", "partition"],
      registers: [parts.registry],
      collect: () => {
        gauge.reset();
        // An old zero would pass for health.
        if (performance.now() - this.#measuredAt > parts.config.session_timeout) return;
        for (const [topic, partitions] of this.#lag) {
          for (const [partition, records] of partitions) gauge.set({ topic, partition }, records);
        }
      },
    });
  }

  /** The configured topics that exist. One that is missing does not hold up the other. */
  async available(client: Client): Promise<string[]> {
    const wanted = Object.values(this.#parts.config.topics);
    const topics = await this.#existing(client);
    if (topics.length === 0) throw new Error(`neither of the topics ${wanted.join(" and ")} exists yet`);
    for (const topic of wanted) {
      if (!topics.includes(topic)) this.#parts.log.warn({ topic }, "the topic does not exist yet");
    }
    return topics;
  }

  /** Measures the lag. False if a topic has come or gone. */
  async measure(client: Client, topics: string[]): Promise<boolean> {
    if ((await this.#existing(client)).join() !== topics.join()) return false;
    const lag = new Map<string, Map<number, number>>();
    for (const topic of topics) lag.set(topic, await client.lag(this.#parts.config.group, topic));
    this.#lag = lag;
    this.#measuredAt = performance.now();
    return true;
  }

  async #existing(client: Client): Promise<string[]> {
    const wanted = Object.values(this.#parts.config.topics);
    const topics = await client.existing(wanted);
    for (const topic of wanted) this.#exists.set({ topic }, topics.includes(topic) ? 1 : 0);
    return topics;
  }
}
