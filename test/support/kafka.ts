import { execFile } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import kafkajs from "kafkajs";
import { afterAll, beforeAll, beforeEach } from "vitest";
import { createBroker, JAVA_OPTIONS, missingTools } from "../../scripts/kafka/broker.mjs";
import { need } from "./needs.js";
// For its mending of kafkajs's idle timer, which the producers here would otherwise run.
import "../../src/ingest/kafka/client.js";
import { scratchFolder, writeScratch } from "./files.js";
import { eventually } from "./service.js";

const run = promisify(execFile);
export const CREDENTIALS = { username: "monitor", password: "s3cret" };

/** A self-signed certificate for loopback, which serves as the broker's, the client's and the authority. */
async function certificate() {
  const folder = scratchFolder();
  const [cert, key] = [join(folder, "cert.pem"), join(folder, "key.pem")];
  const request = "req -x509 -newkey rsa:2048 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1";
  await run("openssl", [...request.split(" "), "-out", cert, "-keyout", key], { timeout: 30_000 });
  return {
    cert,
    key,
    both: writeScratch("both.pem", readFileSync(key, "utf8") + readFileSync(cert, "utf8")),
  };
}

function secured({ cert, both }) {
  const { username, password } = CREDENTIALS;
  const login = (mechanism) => `listener.name.sasl_ssl.${mechanism}.sasl.jaas.config`;
  const scramLogin = "org.apache.kafka.common.security.scram.ScramLoginModule required;";
  return {
    protocols: ["SSL", "SASL_SSL"],
    scram: [256, 512].map((bits) => `SCRAM-SHA-${bits}=[name=${username},password=${password}]`),
    settings: {
      "ssl.keystore.type": "PEM",
      "ssl.keystore.location": both,
      "ssl.truststore.type": "PEM",
      "ssl.truststore.location": cert,
      "listener.name.ssl.ssl.client.auth": "required",
      "sasl.enabled.mechanisms": "PLAIN,SCRAM-SHA-256,SCRAM-SHA-512",
      [login("plain")]:
        `org.apache.kafka.common.security.plain.PlainLoginModule required user_${username}="${password}";`,
      [login("scram-sha-256")]: scramLogin,
      [login("scram-sha-512")]: scramLogin,
    },
  };
}

/** Runs `work` on a kafkajs admin or producer that is connected for that long. */
async function connected(client, work) {
  await client.connect();
  try {
    return await work(client);
  } finally {
    await client.disconnect();
  }
}

function helpersFor(address) {
  const retry = { retries: 10, initialRetryTime: 100, maxRetryTime: 2000, factor: 0.2, multiplier: 2 };
  const client = new kafkajs.Kafka({ brokers: [address], logLevel: kafkajs.logLevel.NOTHING, retry });
  const admin = (work) => connected(client.admin(), work);
  const producer = (work, settings = {}) =>
    connected(client.producer({ retry, allowAutoTopicCreation: false, ...settings }), work);
  const ends = (topic) => admin((each) => each.fetchTopicOffsets(topic));
  return {
    admin,
    producer,
    /** A service's `kafka` section, with a group and topics of its own. */
    config: (name, more = {}) => ({
      brokers: [address],
      group: name,
      topics: { predictions: `${name}-predictions`, labels: `${name}-labels` },
      session_timeout: "4s",
      ...more,
    }),
    async createTopics(names, numPartitions = 1) {
      const topics = names.map((topic) => ({ topic, numPartitions }));
      await admin((each) => each.createTopics({ topics, waitForLeaders: false }));
      for (const topic of names) await eventually(() => ends(topic).catch(() => false));
    },
    /** Sends events as JSON, and strings, buffers and null as they are. */
    send: (topic, events, more = {}) =>
      producer(async (each) => {
        for (let start = 0; start < events.length; start += 2000) {
          const messages = events.slice(start, start + 2000).map((event) => ({
            value: event?.constructor === Object ? JSON.stringify(event) : event,
            ...more,
          }));
          await each.send({ topic, messages });
        }
      }),
    async sendFromJava(topic, events, codecs) {
      const source = join(import.meta.dirname, "kafka-producer.java");
      const sending = run("java", [...JAVA_OPTIONS, source, address, topic, ...codecs], { timeout: 55_000 });
      sending.child.stdin.end(events.map((event) => JSON.stringify(event)).join("\n"));
      await sending;
    },
    /** The records in a topic, by the broker's own count. */
    written: async (topic) => (await ends(topic)).reduce((sum, { high }) => sum + Number(high), 0),
    async committed(groupId, topic) {
      const [{ partitions }] = await admin((each) => each.fetchOffsets({ groupId, topics: [topic] }));
      return partitions.reduce((sum, { offset }) => sum + Math.max(0, Number(offset)), 0);
    },
  };
}

/** One real broker for the tests of the calling file or suite. The object is filled in before the first. */
export function useKafka({ secure = false, options = async () => ({}) } = {}) {
  const missing = missingTools();
  const kafka = {};
  beforeAll(async () => {
    if (missing) return;
    const tls = secure ? await certificate() : undefined;
    const folder = scratchFolder();
    const broker = await createBroker({ folder, ...(tls && secured(tls)), ...(await options()) });
    Object.assign(kafka, { broker, folder, tls }, helpersFor(broker.addresses.PLAINTEXT));
    await broker.start();
  }, 600_000);
  beforeEach((context) => need(context, missing));
  afterAll(() => kafka.broker?.stop("SIGKILL"));
  return kafka;
}

/** The sum of the series that start with `prefix` on a service's /metrics; undefined if there are none. */
export async function metric(service, prefix) {
  const lines = (await service.get("/metrics")).split("\n").filter((line) => line.startsWith(prefix));
  return lines.length === 0
    ? undefined
    : lines.reduce((sum, line) => sum + Number(line.split(" ").at(-1)), 0);
}
