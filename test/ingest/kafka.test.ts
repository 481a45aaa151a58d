import { pino } from "pino";
import { Registry } from "prom-client";
import { beforeAll, describe, expect, onTestFinished, test, vi } from "vitest";
import { kafkaSchema } from "../../src/config/kafka.js";
import { Client } from "../../src/ingest/kafka/client.js";
import { createKafka } from "../../src/ingest/kafka/index.js";
import { startClickHouseFront } from "../support/clickhouse-front.js";
import { CREDENTIALS, metric, useKafka } from "../support/kafka.js";
import { eventually, startService } from "../support/service.js";

const kafka = useKafka({ secure: true });
const events = (model, count) => Array.from({ length: count }, (_, x) => ({ model, features: { x } }));
const silent = pino({ level: "silent" });

/** The consumer in this process, with a list in place of the store. */
function consume(config, accept = () => {}) {
  const received = [];
  const errors = [];
  const log = pino({ level: "error" }, { write: (line) => errors.push(JSON.parse(line).error) });
  const consumer = createKafka({
    config: kafkaSchema.parse(config),
    registry: new Registry(),
    log,
  }).consumeEvents({
    async accept(_kind, batch) {
      accept();
      received.push(...batch);
      return { accepted: batch.length, rejected: [] };
    },
  });
  onTestFinished(() => consumer.stop());
  return { received, errors };
}

describe("a service on Kafka", () => {
  const [topic, labels] = ["main-predictions", "main-labels"];
  let front = null;
  let service = null;
  const start = () => startService({ kafka: kafka.config("main"), storage: { url: front.url } });
  const count = async (from) => (await front.query(`SELECT count() AS n FROM ${from}`))[0].n;
  const stored = (model) => count(`predictions FINAL WHERE model = '${model}'`);
  const uncommitted = async () => (await kafka.written(topic)) - (await kafka.committed("main", topic));
  const drained = () => eventually(async () => (await uncommitted()) === 0);
  const lagIs = (records) =>
    eventually(async () => (await metric(service, "driftwarden_kafka_lag")) === records);
  const joins = () =>
    service.logs.filter(({ msg, group }) => msg.startsWith("joined") && group === "main").length;

  beforeAll(async () => {
    if (!kafka.broker) return;
    front = await startClickHouseFront();
    service = await start();
  });

  test("waits for its topics, and reads each from the beginning as it appears", async () => {
    await eventually(() => service.logs.some(({ error }) => error?.includes("neither of the topics")));
    await kafka.createTopics([topic]);
    await kafka.send(topic, events("early", 10));
    await drained();
    expect(await stored("early")).toBe(10);
    expect(await metric(service, `driftwarden_kafka_topic_exists{topic="${labels}"}`)).toBe(0);

    await kafka.createTopics([labels]);
    await kafka.send(labels, [{ model: "early", id: "a", label: 1 }]);
    await eventually(() => count("labels"));
    expect(await front.query("SELECT model, id, label FROM labels FINAL")).toEqual([
      { model: "early", id: "a", label: "1" },
    ]);
  });

  test("reads every codec of Kafka's own producer", async () => {
    const codecs = ["gzip", "snappy", "lz4", "zstd"];
    await kafka.sendFromJava(topic, events("java-CODEC", 5000), codecs);
    await drained();
    const totals = await front.query(`
      SELECT model, count() AS rows, sum(numbers['x']) AS sum FROM predictions FINAL
      WHERE model LIKE 'java%' GROUP BY model ORDER BY model`);
    expect(totals).toEqual(
      codecs.sort().map((codec) => ({ model: `java-${codec}`, rows: 5000, sum: 12_497_500 })),
    );
  });

  test("dead-letters bad records, and passes over tombstones", async () => {
    const first = await kafka.written(topic);
    await kafka.send(topic, ["{", "{", Buffer.from([0xff]), ...events("mixed", 2), null]);
    await drained();
    expect(await stored("mixed")).toBe(2);
    expect(await front.query("SELECT origin, payload FROM dead_letters FINAL ORDER BY origin")).toEqual(
      ["ew==", "ew==", "/w=="].map((payload, index) => ({
        origin: `kafka ${topic}/0/${first + index}`,
        payload,
      })),
    );
    expect(await metric(service, "driftwarden_kafka_tombstones_total")).toBe(1);
  });

  test("stores committed transactions only, and commits past their markers", async () => {
    const transact = async (producer, model, ending) => {
      const before = await kafka.written(topic);
      const transaction = await producer.transaction();
      await transaction.send({
        topic,
        messages: events(model, 3).map((each) => ({ value: JSON.stringify(each) })),
      });
      await transaction[ending]();
      // The broker writes the marker after it has answered.
      await eventually(async () => (await kafka.written(topic)) === before + 4);
    };
    await kafka.producer(
      async (producer) => {
        await transact(producer, "kept", "commit");
        await drained();
        await transact(producer, "undone", "abort");
      },
      { transactionalId: "test", idempotent: true, maxInFlightRequests: 1 },
    );
    await drained();
    expect([await stored("kept"), await stored("undone")]).toEqual([3, 0]);
  });

  test("commits nothing while the store is down, keeps its place in the group, and shows the lag rising", async () => {
    const joinsBefore = joins();
    front.setReachable(false);
    onTestFinished(() => front.setReachable(true));
    for (const behind of [100, 200, 300]) {
      await kafka.send(topic, events("outage", 100));
      await lagIs(behind);
    }
    await eventually(() => service.logs.some(({ attempt }) => attempt === 6));
    expect(await uncommitted()).toBe(300);
    expect(await metric(service, "driftwarden_kafka_batches_waiting")).toBe(1);
    front.setReachable(true);
    await lagIs(0);
    expect(await stored("outage")).toBe(300);
    expect(joins()).toBe(joinsBefore);
  });

  test("keeps its place through an insert that outlasts the session", async () => {
    const joinsBefore = joins();
    // Two statements make a commit.
    front.setDelay(3000);
    onTestFinished(() => front.setDelay(0));
    await kafka.send(topic, events("slow", 1));
    await drained();
    expect(await count("predictions WHERE model = 'slow'")).toBe(1);
    expect(joins()).toBe(joinsBefore);
  });

  test("leaves its groups on SIGTERM, and counts a replay of the whole topic once", async () => {
    const counts = async () => [await count("predictions FINAL"), await count("dead_letters FINAL")];
    const before = await counts();
    expect(await service.stop()).toBe(0);
    const { groups } = await kafka.admin((admin) => admin.describeGroups(["main", "main-evaluators"]));
    expect(groups.map(({ state }) => state)).toEqual(["Empty", "Empty"]);

    await kafka.admin((admin) => admin.deleteGroups(["main"]));
    service = await start();
    await drained();
    const replayed = await metric(service, 'driftwarden_events_total{kind="prediction",outcome="accepted"}');
    expect(replayed).toBeGreaterThanOrEqual(before[0]);
    expect(await counts()).toEqual(before);
  });

  test("tells a re-created topic's records from the old ones at the same offsets", async () => {
    await kafka.admin((admin) => admin.deleteTopics({ topics: [topic] }));
    await kafka.createTopics([topic]);
    await kafka.send(topic, events("early", 10));
    await eventually(async () => (await stored("early")) === 20);
    expect(await count("(SELECT DISTINCT id FROM predictions WHERE model = 'early')")).toBe(20);
    expect(await service.stop()).toBe(0);
  });
});

describe("the consumer", () => {
  const topics = { predictions: "one-record" };
  const via = (protocol, group, more) =>
    kafka.config(group, { topics, brokers: [kafka.broker.addresses[protocol]], ...more });

  beforeAll(async () => {
    if (!kafka.broker) return;
    await kafka.createTopics([topics.predictions]);
    await kafka.send(topics.predictions, events("secure", 1));
  });

  test.each(["plain", "scram-sha-256", "scram-sha-512"])("signs in with %s over TLS", async (mechanism) => {
    const sasl = { mechanism, ...CREDENTIALS };
    const { received } = consume(via("SASL_SSL", mechanism, { tls: { ca: kafka.tls.cert }, sasl }));
    expect(await eventually(() => received[0])).toMatchObject({ origin: "kafka one-record/0/0" });
  });

  test("presents a certificate of its own", async () => {
    const { cert, key } = kafka.tls;
    const { received } = consume(via("SSL", "mutual", { tls: { ca: cert, cert, key } }));
    expect(await eventually(() => received[0])).toMatchObject({ origin: "kafka one-record/0/0" });
  });

  test("names a wrong password, and refuses a broker that it cannot trust", async () => {
    const sasl = { ...CREDENTIALS, password: "wrong" };
    const refused = consume(via("SASL_SSL", "refused", { tls: { ca: kafka.tls.cert }, sasl }));
    const wary = consume(via("SASL_SSL", "wary", { tls: true, sasl: CREDENTIALS }));
    expect(await eventually(() => refused.errors[0])).toMatch(/Invalid username or password/);
    expect(await eventually(() => wary.errors[0])).toMatch(/self.signed certificate/);
    expect([...refused.received, ...wary.received]).toEqual([]);
  });

  test("comes back from an error after which kafkajs stays stopped", async () => {
    const accept = vi.fn().mockImplementationOnce(() => null.property);
    const { received, errors } = consume(via("PLAINTEXT", "crashing"), accept);
    await eventually(() => received[0]);
    expect(errors).toEqual([expect.stringContaining("Cannot read properties of null")]);
  });

  test("sets no timers while a connection is idle", async () => {
    const client = new Client(kafkaSchema.parse(kafka.config("idle")), silent);
    onTestFinished(() => client.close());
    await client.connect();
    await client.existing([]);
    const timers = vi.spyOn(globalThis, "setTimeout");
    onTestFinished(() => timers.mockRestore());
    await new Promise((resolve) => setTimeout(resolve, 100));
    expect(timers.mock.calls.filter(([, delay]) => delay <= 1)).toEqual([]);
  });
});
