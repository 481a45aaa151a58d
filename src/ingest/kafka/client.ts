// The only module that knows kafkajs. It is unmaintained, so its faults are worked around here.
import { createRequire } from "node:module";
import kafkajs, {
  type Admin,
  type Consumer,
  type EachBatchPayload,
  type PartitionAssigner,
  type Producer,
  type SASLOptions,
} from "kafkajs";
import { withDeadline } from "../../common/deadline.js";
import type { Logger } from "../../common/log.js";
import { SECOND } from "../../common/time.js";
import type { KafkaConfig, SaslConfig } from "../../config/kafka.js";
import { DECODERS } from "./codecs.js";
import { clientCredentials } from "./oauth.js";
import type { Batch } from "./records.js";
import { Sockets } from "./sockets.js";
import { unlessAborted } from "./waiting.js";

const CLIENT_ID = "driftwarden";
/** What a broker says of a topic that is absent, or that this client may not see. */
const UNSEEN = ["UNKNOWN_TOPIC_OR_PARTITION", "TOPIC_AUTHORIZATION_FAILED"];
const MEBIBYTE = 2 ** 20;
/** The broker answers once it has a mebibyte or half a second has passed, so inserts are few and large. */
const FETCH = {
  minBytes: MEBIBYTE,
  maxWaitTimeInMs: SECOND / 2,
  maxBytesPerPartition: 4 * MEBIBYTE,
  maxBytes: 16 * MEBIBYTE,
};
/** Partitions handled together share a commit. */
const PARTITIONS_AT_ONCE = 8;
/** Brief, because the caller starts again with a new client. */
const RETRY = { retries: 4, initialRetryTime: 100, maxRetryTime: SECOND, factor: 0.2, multiplier: 2 };
/** How long a member has to finish its insert, commit and leave. */
const LEAVING = 5 * SECOND;

for (const name of ["Snappy", "LZ4", "ZSTD"] as const) {
  kafkajs.CompressionCodecs[kafkajs.CompressionTypes[name]] = () => ({ decompress: DECODERS[name] });
}

interface RequestQueue {
  pending: unknown[];
  scheduleCheckPendingRequests(this: RequestQueue): void;
}

const internal = createRequire(import.meta.url);

// Each connection would otherwise check its empty queue every millisecond, for ever.
const queue: RequestQueue = internal("kafkajs/src/network/requestQueue").prototype;
const scheduleCheck = queue.scheduleCheckPendingRequests;
queue.scheduleCheckPendingRequests = function () {
  if (this.pending.length > 0) scheduleCheck.call(this);
};

interface Protocol {
  request: { encode(): Promise<{ buffer: Buffer }> };
}

interface Broker {
  connectionPool: { clientId: string; send(protocol: Protocol): Promise<unknown> };
  lookupRequest(key: number, versions: unknown): (fields: object) => Protocol;
  metadata(this: Broker, topics?: string[]): Promise<unknown>;
}

// To find the brokers, kafkajs asks about no topic, and writes that as "every topic". It then fails if any
// partition in the cluster lacks a leader.
const broker: Broker = internal("kafkajs/src/broker").prototype;
const askMetadata = broker.metadata;
broker.metadata = function (topics = []) {
  if (topics.length > 0 || this.connectionPool.clientId !== CLIENT_ID) return askMetadata.call(this, topics);
  const protocol = this.lookupRequest(
    internal("kafkajs/src/protocol/requests/apiKeys").Metadata,
    internal("kafkajs/src/protocol/requests/metadata"),
  )({ topics, allowAutoTopicCreation: false });
  const encode = async (): Promise<{ buffer: Buffer }> => {
    const encoder = await protocol.request.encode();
    // The request begins with the number of topics, where -1 means all.
    encoder.buffer.writeInt32BE(0, 0);
    return encoder;
  };
  return this.connectionPool.send({ ...protocol, request: { ...protocol.request, encode } });
};

export interface Subscription {
  group: string;
  topics: string[];
  onBatch(batch: Batch): Promise<void>;
  /** The member is about to join, and holds no partitions until it has. */
  onJoining(): void;
  onAssigned(partitions: number[]): void;
  onHeartbeat(): void;
}

function toBatch({ batch, resolveOffset, heartbeat }: EachBatchPayload): Batch {
  const { topic, partition, messages } = batch;
  return { topic, partition, records: messages, markStored: resolveOffset, heartbeat };
}

/** kafkajs sometimes rejoins without an event, but it always asks the assigner first. */
function announcing(onJoining: () => void): PartitionAssigner {
  return (context) => {
    const assigner = kafkajs.PartitionAssigners.roundRobin(context);
    return {
      ...assigner,
      protocol(subscription) {
        onJoining();
        return assigner.protocol(subscription);
      },
    };
  };
}

/** MSK's IAM is OAUTHBEARER with a token that is signed here. */
function saslOptions(config: SaslConfig): SASLOptions {
  const { mechanism, region = "", extensions } = config;
  if (mechanism !== "oauthbearer" && mechanism !== "aws-msk-iam") return config as SASLOptions;
  const token =
    mechanism === "oauthbearer"
      ? clientCredentials(config)
      : async (): Promise<string> => (await import("./msk.js")).mskToken(region, Date.now());
  return {
    mechanism: "oauthbearer",
    oauthBearerProvider: async () => ({ value: await token(), extensions }),
  };
}

/** One attempt at talking to the cluster. After any failure, close it and make another. */
export class Client {
  readonly #config: KafkaConfig;
  readonly #sockets: Sockets;
  readonly #kafka: kafkajs.Kafka;
  readonly #admin: Admin;
  #consumer: Consumer | undefined;
  #producer: Producer | undefined;

  constructor(config: KafkaConfig, log: Logger) {
    this.#config = config;
    this.#sockets = new Sockets(config.tls);
    this.#kafka = new kafkajs.Kafka({
      clientId: CLIENT_ID,
      brokers: config.brokers,
      sasl: config.sasl && saslOptions(config.sasl),
      socketFactory: ({ host, port, onConnect }) => this.#sockets.open(host, port, onConnect),
      connectionTimeout: 10 * SECOND,
      retry: RETRY,
      logLevel: kafkajs.logLevel.WARN,
      logCreator:
        () =>
        ({ log: { message, error, topic, partition } }) => {
          // The one sign that retention deleted records before they were read.
          const level = message.startsWith("Offset out of range") ? "error" : "debug";
          log[level]({ error, topic, partition }, `kafka: ${message}`);
        },
    });
    this.#admin = this.#kafka.admin();
  }

  connect(): Promise<void> {
    return this.#admin.connect();
  }

  /** Those of `topics` that exist. */
  async existing(topics: string[]): Promise<string[]> {
    const found: string[] = [];
    // One at a time, since a missing topic fails the whole request.
    for (const topic of topics) if (await this.#exists(topic)) found.push(topic);
    return found;
  }

  async #exists(topic: string): Promise<boolean> {
    try {
      await this.#admin.fetchTopicMetadata({ topics: [topic] });
      return true;
    } catch (error) {
      if (UNSEEN.includes((error as { type?: string }).type ?? "")) return false;
      // For a topic that it has seen before, kafkajs drops the broker's reason and trips over null.
      if (error instanceof TypeError) throw new Error(`the brokers no longer describe the topic ${topic}`);
      throw error;
    }
  }

  /** Creates the topic unless it exists, and gives its number of partitions. */
  async ensureTopic(topic: string, numPartitions: number): Promise<number> {
    if ((await this.existing([topic])).length === 0) {
      const replicationFactor = Math.min(3, (await this.#admin.describeCluster()).brokers.length);
      await this.#admin.createTopics({
        topics: [{ topic, numPartitions, replicationFactor }],
        waitForLeaders: false,
      });
    }
    const { topics } = await this.#admin.fetchTopicMetadata({ topics: [topic] });
    return topics[0]?.partitions.length ?? 0;
  }

  /** By partition, the records that the group has not committed. */
  async lag(groupId: string, topic: string): Promise<Map<number, number>> {
    const [positions] = await this.#admin.fetchOffsets({ groupId, topics: [topic] });
    const committed = new Map(
      positions?.partitions.map(({ partition, offset }) => [partition, Number(offset)]),
    );
    return new Map(
      (await this.#admin.fetchTopicOffsets(topic)).map(({ partition, low, high }) => [
        partition,
        Math.max(0, Number(high) - Math.max(Number(low), committed.get(partition) ?? 0)),
      ]),
    );
  }

  /** Writes a record for each value, and resolves once the brokers have them. */
  async produce(topic: string, values: readonly string[]): Promise<void> {
    if (!this.#producer) {
      const createPartitioner = kafkajs.Partitioners.DefaultPartitioner;
      this.#producer = this.#kafka.producer({ allowAutoTopicCreation: false, createPartitioner });
      await this.#producer.connect();
    }
    await this.#producer.send({ topic, messages: values.map((value) => ({ value })) });
  }

  /** Consumes until something fails, and throws that. */
  async consume(subscription: Subscription): Promise<never> {
    const sessionTimeout = this.#config.session_timeout;
    const consumer = this.#kafka.consumer({
      ...FETCH,
      groupId: subscription.group,
      sessionTimeout,
      rebalanceTimeout: 2 * sessionTimeout,
      heartbeatInterval: sessionTimeout / 10,
      allowAutoTopicCreation: false,
      partitionAssigners: [announcing(subscription.onJoining)],
      // kafkajs restarts after some errors only, so every restart is left to the caller.
      retry: { ...RETRY, restartOnFailure: async () => false },
    });
    this.#consumer = consumer;
    const { CRASH, GROUP_JOIN, HEARTBEAT } = consumer.events;
    const crashed = new Promise<Error>((resolve) =>
      consumer.on(CRASH, ({ payload }) => resolve(payload.error)),
    );
    consumer.on(GROUP_JOIN, ({ payload }) =>
      subscription.onAssigned(Object.values(payload.memberAssignment).flat()),
    );
    consumer.on(HEARTBEAT, subscription.onHeartbeat);
    await consumer.connect();
    await consumer.subscribe({ topics: subscription.topics, fromBeginning: true });
    await consumer.run({
      // Only offsets marked as stored are committed. The interval covers batches of control records alone.
      eachBatchAutoResolve: false,
      autoCommitInterval: 0,
      partitionsConsumedConcurrently: PARTITIONS_AT_ONCE,
      eachBatch: (payload) => subscription.onBatch(toBatch(payload)),
    });
    throw await crashed;
  }

  /** Leaves the group if the brokers answer in time, so that others need not wait out the session. */
  async close(): Promise<void> {
    const left = Promise.allSettled(
      [this.#consumer, this.#producer, this.#admin].map((each) => each?.disconnect()),
    );
    await withDeadline(LEAVING, undefined, (signal) => unlessAborted(left, signal));
    this.#sockets.close();
  }
}
