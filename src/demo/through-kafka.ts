import { InputError, messageOf } from "../common/errors.js";
import { createLogger } from "../common/log.js";
import { quoted } from "../common/text.js";
import { kafkaSchema } from "../config/kafka.js";
import { Client } from "../ingest/kafka/client.js";
import type { Api } from "./simulation.js";

/** Runs `work` with an API whose events go to the default topics. Every other call goes to `api`. */
export async function throughKafka(
  broker: string,
  api: Api,
  work: (api: Api) => Promise<void>,
): Promise<void> {
  const config = kafkaSchema.safeParse({ brokers: [broker] }).data;
  if (!config)
    throw new InputError(`--kafka takes a host and port, such as localhost:9092, not ${quoted(broker)}.`);
  const client = new Client(config, createLogger("silent"));
  const topics = new Map([
    ["/v1/predictions", config.topics.predictions],
    ["/v1/labels", config.topics.labels],
  ]);
  try {
    await work(async <Answer>(path: string, request?: RequestInit): Promise<Answer> => {
      const topic = topics.get(path);
      if (topic === undefined) return api(path, request);
      const events: object[] = JSON.parse(String(request?.body));
      const values = events.map((event) => JSON.stringify(event));
      await client.produce(topic, values).catch((error: unknown) => {
        throw new InputError(`Cannot write to the topic ${topic} at ${broker}: ${messageOf(error)}`);
      });
      return { accepted: events.length, rejected: [] } as Answer;
    });
  } finally {
    await client.close();
  }
}
