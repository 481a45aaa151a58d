import { mkdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { freePort } from "../../scripts/free-port.mjs";
import { createBroker } from "../../scripts/kafka/broker.mjs";
import { startClickHouseFront } from "../support/clickhouse-front.js";
import { scratchFolder, writeScratch } from "../support/files.js";
import { metric, useKafka } from "../support/kafka.js";
import { eventually, startService } from "../support/service.js";

const PATIENCE = 120_000;
const kafka = useKafka();

async function startSecondBroker() {
  const [folder, port] = [scratchFolder(), await freePort()];
  const [cluster] = /^cluster\.id=.*$/m.exec(
    readFileSync(join(kafka.folder, "logs/meta.properties"), "utf8"),
  );
  mkdirSync(join(folder, "logs"));
  writeScratch("logs/meta.properties", `version=1\nnode.id=2\n${cluster}\n`, folder);
  const settings = {
    "node.id": 2,
    "process.roles": "broker",
    listeners: `PLAINTEXT://127.0.0.1:${port}`,
    "controller.quorum.voters": `1@${kafka.broker.addresses.CONTROLLER}`,
  };
  const broker = await createBroker({ folder, port, settings });
  onTestFinished(() => broker.stop("SIGKILL"));
  await broker.start();
  return broker;
}

test("a leaderless partition of somebody else's topic stops neither ingestion nor evaluation", async () => {
  await kafka.createTopics(["own-predictions"]);
  await kafka.send("own-predictions", [{ model: "m" }, { model: "m" }]);
  // This makes the topic of offsets, while there is only one broker to put it on.
  await kafka.committed("own", "own-predictions");
  const second = await startSecondBroker();
  const topics = [{ topic: "theirs", replicaAssignment: [{ partition: 0, replicas: [2] }] }];
  await kafka.admin((admin) => admin.createTopics({ topics, waitForLeaders: false }));
  await second.stop();
  const failure = () => kafka.admin((admin) => admin.listTopics()).catch((error) => error.message);
  await eventually(async () => /no leader/i.test(await failure()), PATIENCE);

  const { url } = await startClickHouseFront();
  const service = await startService({
    kafka: kafka.config("own", { session_timeout: "10s" }),
    storage: { url },
  });
  await eventually(async () => (await service.get("/v1/models/m")).predictions === 2, PATIENCE);
  await eventually(async () => (await metric(service, "driftwarden_kafka_owned_slots")) === 32, PATIENCE);
  await eventually(async () => (await metric(service, "driftwarden_kafka_lag")) === 0, PATIENCE);
  expect(await metric(service, 'driftwarden_kafka_topic_exists{topic="own-labels"')).toBe(0);
  expect(await failure()).toMatch(/no leader/i);
}, 600_000);
