// Durable ingestion against the bare engine, which inserts the same events into the same table.
import { mkdtempSync, writeFileSync } from "node:fs";
import { Agent, request } from "node:http";
import { join } from "node:path";
import kafkajs from "kafkajs";
import { Random } from "../../dist/common/random.js";
import { configSchema } from "../../dist/config/schema.js";
import { toPredictionRow } from "../../dist/ingest/event.js";
import { sql } from "../../dist/store/db/sql.js";
import { openStore } from "../../dist/store/db/store.js";
import { createBroker } from "../../scripts/kafka/broker.mjs";
import {
  eventOf,
  lines,
  median,
  quantile,
  range,
  repeated,
  round,
  seconds,
  serve,
  until,
} from "./support.mjs";

const EVENTS = 400_000;
const CONNECTIONS = 500;
const random = new Random(2);
const makeEvents = (count) => range(count).map(() => eventOf(random, 20));
const inBatches = (items, size) =>
  range(Math.ceil(items.length / size)).map((index) => items.slice(index * size, (index + 1) * size));

async function bare(folder, events, batch, settings = sql``) {
  const store = await openStore(
    configSchema.parse({ storage: { path: mkdtempSync(join(folder, "bare-")) } }).storage,
  );
  const rows = events.map((event) => JSON.stringify(toPredictionRow(event, { producedAt: 0 }, Date.now())));
  // The engine's quickest way in: files that are written before the clock starts, or a single row in a statement.
  const inserts = inBatches(rows, batch).map((some, index) => {
    if (batch === 1) return () => store.ingest.insert("predictions", some);
    const path = join(folder, `rows-${index}.jsonl`);
    writeFileSync(path, some.join("\n"));
    return () =>
      store.ingest.run(sql`INSERT INTO predictions FROM INFILE ${path} ${settings} FORMAT JSONEachRow`);
  });
  const took = await seconds(async () => {
    for (const insert of inserts) await insert();
  });
  await store.ingest.run(sql`OPTIMIZE TABLE predictions FINAL`);
  const [[bytes]] = await store.ingest.tuples(
    sql`SELECT sum(bytes_on_disk) FROM system.parts WHERE table = 'predictions' AND active`,
  );
  await store.close();
  return { rate: events.length / took, bytes: bytes / events.length };
}

/** A rate means nothing unless the events are then in the store. */
async function withService(folder, config, sent, work) {
  const service = await serve(folder, config);
  const result = await work(service).finally(service.stop);
  const store = await openStore(
    configSchema.parse({ storage: { path: join(service.folder, "data") } }).storage,
  );
  const [[stored]] = await store.queries
    .tuples(sql`SELECT count() FROM predictions FINAL`)
    .finally(store.close);
  if (stored !== sent) throw new Error(`${stored} of ${sent} events were stored`);
  return result;
}

/** `count` senders share one queue. */
function sendAll(items, count, send) {
  const queue = items.values();
  return Promise.all(
    range(count).map(async () => {
      for (const item of queue) await send(item);
    }),
  );
}

const clientOf = (address) => new kafkajs.Kafka({ brokers: [address], logLevel: kafkajs.logLevel.NOTHING });

async function fromKafka(folder, address, group) {
  const admin = clientOf(address).admin();
  await admin.connect();
  // Offsets are committed once events are on disk. Scraping /metrics this often would slow the service.
  const stored = async () => {
    const [{ partitions }] = await admin.fetchOffsets({ groupId: group, topics: ["predictions"] });
    return partitions.reduce((total, { offset }) => total + Math.max(0, Number(offset)), 0);
  };
  return withService(folder, { kafka: { brokers: [address], group } }, EVENTS, async () => {
    // From the first commit, so that joining the group is left out.
    await until(async () => (await stored()) > 0, 120);
    const before = await stored();
    return (EVENTS - before) / (await seconds(() => until(async () => (await stored()) >= EVENTS, 300)));
  }).finally(() => admin.disconnect());
}

async function fillTopic(address, events) {
  const client = clientOf(address);
  const [admin, producer] = [client.admin(), client.producer()];
  await admin.connect();
  await admin.createTopics({
    waitForLeaders: false,
    topics: ["predictions", "labels"].map((topic) => ({ topic, numPartitions: 4 })),
  });
  await producer.connect();
  for (const some of inBatches(events, 1000)) {
    await producer.send({
      topic: "predictions",
      messages: some.map((event) => ({ value: JSON.stringify(event) })),
    });
  }
  await Promise.all([admin.disconnect(), producer.disconnect()]);
}

export async function batches({ folder, runs }) {
  const events = makeEvents(EVENTS);
  const bodies = inBatches(events, 10_000).map((some) => Buffer.from(lines(some)));
  const broker = await createBroker({ folder: mkdtempSync(join(folder, "kafka-")) });
  try {
    await broker.start();
    await fillTopic(broker.addresses.PLAINTEXT, events);
    const turns = await repeated(runs, async (turn) => ({
      ...(await bare(folder, events, 50_000, sql`SETTINGS optimize_on_insert = 0`)),
      http: await withService(
        folder,
        {},
        EVENTS,
        async ({ post }) => EVENTS / (await seconds(() => sendAll(bodies, 4, post))),
      ),
      kafka: await fromKafka(folder, broker.addresses.PLAINTEXT, `run-${turn}`),
    }));
    const of = (key) => median(turns.map((turn) => turn[key]));
    const against = (key) => ({ events_per_second: round(of(key)), of_bare: round(of(key) / of("rate")) });
    return {
      bare: against("rate"),
      http: against("http"),
      kafka: against("kafka"),
      bytes_per_event: round(of("bytes")),
    };
  } finally {
    await broker.stop();
  }
}

function postOne(url, agent, body) {
  return new Promise((done, fail) => {
    const onAnswer = (response) =>
      response
        .resume()
        .on("end", response.statusCode === 200 ? done : () => fail(new Error(`${response.statusCode}`)));
    request(`${url}/v1/predictions`, { method: "POST", agent }, onAnswer).on("error", fail).end(body);
  });
}

export async function singles({ folder, runs }) {
  const turns = await repeated(runs, async () => {
    const { rate } = await bare(folder, makeEvents(300), 1);
    const bodies = makeEvents(40_000).map((event) => JSON.stringify(event));
    const agent = new Agent({ keepAlive: true, maxSockets: CONNECTIONS });
    const waits = [];
    const took = await withService(folder, {}, bodies.length, ({ url }) =>
      seconds(() =>
        sendAll(bodies, CONNECTIONS, async (body) =>
          waits.push(await seconds(() => postOne(url, agent, body))),
        ),
      ),
    );
    return { bare: rate, http: bodies.length / took, p99: 1000 * quantile(waits, 0.99) };
  });
  const of = (key) => round(median(turns.map((turn) => turn[key])));
  return {
    one_insert_each_per_second: of("bare"),
    requests_per_second: of("http"),
    times: round(of("http") / of("bare")),
    p99_ms: of("p99"),
  };
}
