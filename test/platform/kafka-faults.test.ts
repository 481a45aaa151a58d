import { expect, test } from "vitest";
import { floorTo, MINUTE } from "../../src/common/time.js";
import { startClickHouseFront } from "../support/clickhouse-front.js";
import { toCsv, writeScratch } from "../support/files.js";
import { metric, useKafka } from "../support/kafka.js";
import { randomForEachTest } from "../support/random.js";
import { eventually, startService } from "../support/service.js";

const ROUNDS = 10;
const PREDICTIONS = 20_000;
const LABELS = 1000;
const BAD = [
  "{",
  Buffer.from([0xff, 0xfe]),
  "[]",
  '{"id": "no model"}',
  '{"model": "fraud", "timestamp": "soon"}',
];
const BAD_EVERY = 200;

const kafka = useKafka();
const random = randomForEachTest(3);
const features = (shift) => ({ amount: random.normal(shift), country: random.pick(["DE", "FR", "PL"]) });
const began = floorTo(Date.now() - 20 * MINUTE, MINUTE);

/** Some lack an id or a timestamp, and some are bad. */
function predictionsOf(round) {
  return Array.from({ length: PREDICTIONS }, (_, index) => {
    if (index % BAD_EVERY === BAD_EVERY - 1) return random.pick(BAD);
    return {
      model: "fraud",
      id: index % 3 === 0 ? undefined : `${round}-${index}`,
      timestamp: index % 5 === 0 ? undefined : began + round * MINUTE + index,
      features: features(round / 8),
    };
  });
}

const labelsOf = (round) =>
  Array.from({ length: LABELS }, (_, index) => ({
    model: "fraud",
    id: `${round}-${index}`,
    label: index % 2,
  }));

/** The findings of a window that was evaluated after the last offset was committed. */
async function finalFindings(service, { group, topics }) {
  for (const topic of Object.values(topics)) {
    const written = await kafka.written(topic);
    await eventually(async () => (await kafka.committed(group, topic)) === written, 120_000);
  }
  const drained = Date.now();
  return eventually(async () => {
    const { window, findings } = await service.get("/v1/models/fraud");
    return Date.parse(window?.end) > drained && findings;
  });
}

/**
 * Sums of floats depend on the order of the rows. `since`, `shape` and `label_join` are left out: they depend
 * on when each run stored its rows and looked at them, by the wall clock.
 */
const rounded = (findings) =>
  JSON.parse(
    JSON.stringify(
      findings
        .filter(({ detector }) => detector !== "label_join")
        .map(({ since: _, shape: __, ...finding }) => finding),
    ),
    (_, value) => (typeof value === "number" ? Number(value.toPrecision(9)) : value),
  );

test("through kills, a broker restart, a store outage and rebalances, every event counts once", async () => {
  const front = await startClickHouseFront();
  const baseline = writeScratch("train.csv", toCsv(Array.from({ length: 5000 }, () => features(0))));
  const models = { fraud: { baseline, warm_up: "0s", schedule: "*/3 * * * * *" } };
  const config = { storage: { url: front.url }, kafka: kafka.config("faults"), models };
  const { topics } = config.kafka;
  await kafka.createTopics(Object.values(topics), 4);
  let service = await startService(config);

  let round = 0;
  const send = async () => {
    await kafka.send(topics.predictions, predictionsOf(round), { timestamp: began + round * MINUTE });
    await kafka.send(topics.labels, labelsOf(round++));
  };
  const accepted = (each) => metric(each, 'driftwarden_events_total{kind="prediction",outcome="accepted"}');
  /** Kills the service as it starts to write a table. The write still happens, and is never confirmed. */
  const killWriting = async (table) => {
    const writing = new RegExp(`^\\s*INSERT INTO \\W?${table}\\b`);
    front.intercept((query) => void (writing.test(query) && service.child.kill("SIGKILL")));
    await send();
    await eventually(() => service.child.signalCode);
    front.intercept(undefined);
  };

  for (const table of ["predictions", "arrivals", "dead_letters", "labels"]) {
    await killWriting(table);
    service = await startService(config);
  }

  // The broker dies under a running consumer, which cannot commit what it then stores.
  await send();
  await eventually(() => accepted(service));
  front.setDelay(300);
  await send();
  await kafka.broker.stop("SIGKILL");
  front.setDelay(0);
  const restarted = kafka.broker.start();
  const second = await startService(config, { args: ["--role", "ingest"] });
  await restarted;
  for (const each of [service, second]) {
    await eventually(() => metric(each, 'driftwarden_kafka_joined{group="faults"}'));
  }
  await send();
  await eventually(() => accepted(second));

  // The second consumer leaves while both hold batches that the store will not take.
  front.setReachable(false);
  const logged = service.logs.length;
  await send();
  await eventually(() => service.logs.slice(logged).some(({ attempt }) => attempt === 3));
  expect(await second.stop()).toBe(0);
  await send();
  front.setReachable(true);

  await killWriting("predictions");
  service = await startService(config);
  const findings = await finalFindings(service, config.kafka);
  expect(await service.stop()).toBe(0);

  const [counts] = await front.query(`SELECT
    (SELECT count() FROM predictions FINAL) AS predictions, (SELECT count() FROM labels FINAL) AS labels,
    (SELECT count() FROM dead_letters FINAL) AS dead_letters, (SELECT sum(writes) FROM arrivals) AS writes`);
  const [sent, bad] = [ROUNDS * PREDICTIONS, (ROUNDS * PREDICTIONS) / BAD_EVERY];
  console.info(`sent ${sent} predictions and ${ROUNDS * LABELS} labels; stored ${JSON.stringify(counts)}`);
  expect(await kafka.written(topics.predictions)).toBe(sent);
  expect(counts).toMatchObject({ predictions: sent - bad, dead_letters: bad, labels: ROUNDS * LABELS });
  expect(counts.writes).toBeGreaterThan(counts.predictions);

  const calm = { ...config.kafka, group: "calm", session_timeout: "30s" };
  const undisturbed = await startService({ kafka: calm, models });
  expect(rounded(findings)).toEqual(rounded(await finalFindings(undisturbed, calm)));
  expect(findings).toContainEqual(
    expect.objectContaining({ detector: "drift", subject: "amount", status: "critical", rows: sent - bad }),
  );
  expect(await undisturbed.stop()).toBe(0);
}, 300_000);
