// The two ways in. Like a pod, each sends a batch again until it is acknowledged.
import { setTimeout as sleep } from "node:timers/promises";
import kafkajs from "kafkajs";
// For its mending of kafkajs's idle timer.
import "../../dist/ingest/kafka/client.js";
import { until } from "../speed/support.mjs";

const PATIENCE = 300_000;
const PARTITIONS = 4;

async function persistently(attempt) {
  const deadline = Date.now() + PATIENCE;
  for (let tries = 0; ; tries++) {
    try {
      return await attempt(tries);
    } catch (error) {
      if (Date.now() > deadline) throw error;
      await sleep(200);
    }
  }
}

export function post(service, kind, lines) {
  const headers = { "content-type": "application/x-ndjson" };
  return service.request(`/v1/${kind}`, { method: "POST", headers, body: lines.join("\n") });
}

export function httpSender(services) {
  let turn = 0;
  return async (batch) => {
    const first = turn++;
    for (const [kind, lines] of Object.entries(batch).filter(([, each]) => each.length > 0)) {
      await persistently(async (tries) => {
        const response = await post(services[(first + tries) % services.length], kind, lines);
        const text = await response.text();
        if (!response.ok) throw new Error(`${kind} were refused: ${response.status} ${text}`);
      });
    }
  };
}

/** Makes the topics of a service's `kafka` section, and produces to them. */
export async function kafkaSender({ brokers, group, topics }) {
  const retry = { retries: 2, initialRetryTime: 100 };
  const client = new kafkajs.Kafka({ brokers, retry, logLevel: kafkajs.logLevel.NOTHING });
  const admin = client.admin();
  const producer = client.producer({ retry, createPartitioner: kafkajs.Partitioners.DefaultPartitioner });
  await Promise.all([admin.connect(), producer.connect()]);
  const names = Object.values(topics);
  await admin.createTopics({
    topics: names.map((topic) => ({ topic, numPartitions: PARTITIONS })),
    waitForLeaders: false,
  });
  const ends = (topic) => persistently(() => admin.fetchTopicOffsets(topic));
  await Promise.all(names.map(ends));
  const total = (partitions) => partitions.reduce((sum, { offset }) => sum + Math.max(0, Number(offset)), 0);
  let turn = 0;

  async function lag() {
    const committed = await persistently(() => admin.fetchOffsets({ groupId: group, topics: names }));
    const written = await Promise.all(names.map(ends));
    return total(written.flat()) - total(committed.flatMap(({ partitions }) => partitions));
  }

  return {
    async send(batch) {
      const partition = turn++ % PARTITIONS;
      const topicMessages = Object.entries(batch).map(([kind, lines]) => ({
        topic: topics[kind],
        messages: lines.map((value) => ({ value, partition })),
      }));
      await persistently(() => producer.sendBatch({ topicMessages }));
    },
    /** Waits until at most `records` are not yet committed. */
    consumed: (records) => until(async () => (await lag()) <= records, PATIENCE / 1000),
    stop: () => Promise.all([admin.disconnect(), producer.disconnect()]),
  };
}
